/* What the rest of the program knows of a file format: one row of formats/table.c. */
#ifndef VX_VOLUME_FORMAT_H
#define VX_VOLUME_FORMAT_H

#include <string.h>

#include "base/context.h"

struct vx_volume;

enum { VX_HEAD_BYTES = 4096 }; /* enough to tell the formats apart */

/* The first bytes of a file, unpacked if it is gzipped. */
typedef struct {
    const unsigned char *bytes;
    size_t size;
} vx_head;

/* Whether it has the bytes of a string literal at this offset. */
#define VX_HEAD_SHOWS(head, offset, literal)                                                       \
    ((head).size >= (offset) + sizeof(literal) - 1 &&                                              \
     memcmp((head).bytes + (offset), literal, sizeof(literal) - 1) == 0)

enum {
    VX_TAKES_DATASET = 1,
    VX_TAKES_AXES = 2,
    VX_TAKES_SLICES = 4,
    VX_TAKES_CHANNEL = 8,
    VX_TAKES_POSITION = 16,
};

typedef enum { VX_NO_EXPORT, VX_EXPORT_NIFTI1, VX_EXPORT_NIFTI2, VX_EXPORT_TIFF } vx_export_kind;

typedef struct {
    const char *name;   /* "MINC2"; stores and models record it, so it never changes */
    const char *family; /* "MINC", for messages */

    /* For a format that is a folder: whether a path names one. Its `open` takes the fingerprint. */
    bool (*claims)(const char *path);
    /* NULL if the format has no signature. */
    bool (*recognise)(vx_head head);
    /* A look at the name of a file that no format recognises, or further into it. May be NULL. */
    vx_status (*search)(const struct vx_volume *volume, bool *found);

    /* One of these two. `open` describes the file volume->name and attaches a reader; a format
     * that is stored in HDF5 has a schema instead. */
    vx_status (*open)(struct vx_volume *volume);
    const struct vx_hdf5_schema *schema;

    unsigned options;      /* those of VX_TAKES_... that apply */
    bool has_place;        /* it says where in the world its voxels are */
    bool raster;           /* viewers show its first row at the top */
    vx_export_kind export; /* the format in which labels are written besides MINC */
    const char *extractor; /* a command that writes its voxels raw, to suggest; may be NULL */
} vx_format;

#endif
