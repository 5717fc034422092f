/* Writing labels in the format that the recording came in, from the first voxel to the last.
 * `format` is the name that a store records. */
#ifndef VX_VOLUME_WRITE_EXPORT_H
#define VX_VOLUME_WRITE_EXPORT_H

#include "volume/write/encoder.h"

typedef struct {
    const vx_label_encoder
        *encoder; /* NULL if the format has no export: the calls then do nothing */
    vx_label_file out;
    const vx_folder *folder;
    vx_path path;
    unsigned char *buffer;
    uint64_t buffered;
} vx_export;

/* ".nii.gz" for NIfTI, ".tif" for TIFF, and otherwise "". */
const char *vx_export_suffix(const char *format);

/* Takes the buffers, from an arena that may be a dry run. Labels have 2 or 4 bytes. The export must
 * not move afterwards. */
void vx_export_new(vx_arena *arena, const char *format, const vx_geometry *geometry,
                   size_t label_size, vx_export *export);

/* Creates the file, whose name should end with the suffix. */
vx_status vx_export_open(vx_export *export, const vx_folder *folder, const char *name);
vx_status vx_export_append(vx_export *export, const void *labels, uint64_t n);

/* Completes the file and syncs it. Given a failure it only closes it, and passes the status on. */
vx_status vx_export_close(vx_export *export, vx_status status);

#endif
