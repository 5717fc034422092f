/* The reader of samples that lie uncompressed in a file: it maps them, or copies them. */
#ifndef VX_VOLUME_READERS_FLAT_H
#define VX_VOLUME_READERS_FLAT_H

#include "volume/volume.h"

/* Where in the file they lie. */
typedef struct {
    uint64_t offset;
    uint64_t record_bytes, record_stride; /* if not 0, they come in records with gaps between */
} vx_extent;

vx_status vx_flat_attach(vx_volume *volume, const char *path, vx_extent extent);

/* Of a volume that is mapped. */
vx_extent vx_flat_extent(const vx_volume *volume);

/* Takes the fastest reader for one walk through all of any volume. Cursors cannot follow. */
vx_status vx_volume_choose_reader(vx_volume *volume);

#endif
