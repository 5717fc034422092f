/* The one reader of recordings that are planes in files. */
#ifndef VX_VOLUME_PLANES_READER_H
#define VX_VOLUME_PLANES_READER_H

#include "volume/planes/storage.h"

#define VX_NO_SOURCE UINT32_MAX /* in the address of a plane that is missing */

typedef struct vx_plane_table {
    const vx_storage *storage;
    vx_plane_form form;
    vx_sources sources;
    vx_address *addresses; /* [frame][slice][repeat], in the volume's arena */
    uint64_t n_slices, n_repeats;
    bool has_holes;
} vx_plane_table;

/* The volume has its shape and the planes' encoding. It takes over the sources, even on failure. */
vx_status vx_plane_reader_attach(vx_volume *volume, vx_plane_table *table);

#endif
