/* From a store to tiles. A chunk holds whole rows of the volume and is decoded whole, so tiles that
 * lie side by side are loaded together. */
#ifndef VX_CELLS_LOAD_H
#define VX_CELLS_LOAD_H

#include "cells/tile.h"
#include "store/missing.h"

/* One thread's workspace. */
typedef struct {
    vx_chunk chunk;
    vx_bridge bridge;
    float *band;         /* R */
    float *panel, *rows; /* the traces of VX_LANES voxels, which still have their drift */
    float mean[VX_LANES], gain[VX_LANES];
} vx_loader;

vx_loader vx_loader_new(vx_arena *arena, const vx_store *store, const vx_trace_basis *basis);

/* Fills n tiles of one store, each with its region, using a thread for each loader. A voxel's noise
 * is taken to be at least `least_noise`. */
vx_status vx_tiles_load(vx_tile *tiles, size_t n, vx_loader *loaders, size_t n_loaders,
                        float least_noise);

#endif
