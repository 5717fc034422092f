/* Finding the cells of a store, tile by tile. docs/cells.md has the method. */
#ifndef VX_CELLS_FIND_H
#define VX_CELLS_FIND_H

#include "cells/record.h"
#include "store/store.h"

typedef struct {
    const vx_store *store;
    const vx_folder *folder;        /* for the tiles and scratch files; all ranks share it */
    double diameter[VX_SPACE_AXES]; /* in voxels; all 0 to have it measured */
} vx_cells_job;

/* The least memory that finding them takes, beside the cells themselves. */
uint64_t vx_find_cells_memory(vx_context *ctx, const vx_store_header *header,
                              const double diameter[VX_SPACE_AXES]);

/* All ranks call it, and each gets all the cells. Close them even on failure. */
vx_status vx_find_cells(const vx_cells_job *job, vx_cells *cells);

#endif
