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

/* Whether the volume has this reader, and maps it. Only such a one may be given to the rest. */
bool vx_flat_is_mapped(const vx_volume *volume);

/* How much of the file is in the page cache, from 0 to 1; NaN if the system does not tell. */
double vx_flat_share_cached(const vx_volume *volume);

/* False if there are no direct reads, and ordinary ones would have to stand in. */
bool vx_flat_open_direct(vx_volume *volume);

typedef enum {
    VX_MAPPED,
    VX_CACHED, /* copied by ordinary reads */
    VX_DIRECT  /* copied in the background, which cursors cannot follow */
} vx_flat_way;

void vx_flat_use(vx_volume *volume, vx_flat_way way);

#endif
