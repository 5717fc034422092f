/* Taking the neuropil out of a tile: the activity that quiet voxels share over a few cells' widths.
 *
 * Each voxel loses as much of that background as it holds, within bounds. With no upper bound, a
 * cell would lose all its activity wherever its own light makes up the background. */
#ifndef VX_CELLS_NEUROPIL_H
#define VX_CELLS_NEUROPIL_H

#include "cells/nuisance.h"

/* The background is a mean over each block of a grid, and is interpolated within planes. */
typedef struct {
    uint64_t side[VX_SPACE_AXES];  /* of a block, at the least */
    uint64_t count[VX_SPACE_AXES]; /* of blocks in the present tile */
    float *traces;                 /* [block][stride], in intensity units */
    struct vx_block_sums {
        double weight, variance;
    } * sums;
    float *row; /* the blocks' traces at one y, and two traces more */
} vx_neuropil;

vx_neuropil vx_neuropil_new(vx_arena *arena, const vx_region *largest,
                            const float radius[VX_SPACE_AXES], size_t stride);

/* `nuisance` has just been removed from the tile. */
vx_status vx_neuropil_remove(vx_neuropil *neuropil, const vx_nuisance *nuisance, vx_tile *tile);

#endif
