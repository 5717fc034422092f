/* Boxes of voxels, and the tiles that a volume is cut into. */
#ifndef VX_CELLS_REGION_H
#define VX_CELLS_REGION_H

#include "volume/geometry.h"

enum { VX_Z, VX_Y, VX_X }; /* the axes, from the slowest; y and x make a plane */

/* Here axes of length 1 come first, so that a plane is one however it is stored. That numbers the
 * voxels no differently. axes[a] is the place of axis a among those of vx_geometry_lengths. */
void vx_region_axes(const vx_geometry *geometry, size_t axes[VX_SPACE_AXES]);
void vx_region_lengths(const vx_geometry *geometry, uint64_t lengths[VX_SPACE_AXES]);

typedef struct {
    uint64_t start[VX_SPACE_AXES], size[VX_SPACE_AXES];
} vx_region;

static inline uint64_t vx_region_voxels(const vx_region *region)
{
    return region->size[VX_Z] * region->size[VX_Y] * region->size[VX_X];
}

/* Tiles are the boxes of a grid, each with a halo that lets it see whole cells at its edges. */
typedef struct {
    uint64_t lengths[VX_SPACE_AXES], counts[VX_SPACE_AXES], halo[VX_SPACE_AXES];
} vx_tiling;

/* For cells of this radius and `voxel_bytes` of memory for each voxel. Tiles shape the result, so
 * they depend on neither the budget nor the threads. */
vx_tiling vx_tiling_new(const vx_geometry *geometry, const float radius[VX_SPACE_AXES],
                        size_t voxel_bytes);

static inline uint64_t vx_tiling_count(const vx_tiling *tiling)
{
    return tiling->counts[VX_Z] * tiling->counts[VX_Y] * tiling->counts[VX_X];
}

/* Tile i, without and with its halo. */
vx_region vx_tiling_core(const vx_tiling *tiling, uint64_t i);
vx_region vx_tiling_tile(const vx_tiling *tiling, uint64_t i);

/* A box that no tile exceeds along any axis. */
vx_region vx_tiling_largest(const vx_tiling *tiling);

#endif
