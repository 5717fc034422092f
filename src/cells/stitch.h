/* Joining the tiles' cells into one list and one map. Neighbouring tiles both report a cell on
 * their border, and the first keeps it. */
#ifndef VX_CELLS_STITCH_H
#define VX_CELLS_STITCH_H

#include "cells/record.h"
#include "cells/region.h"

/* Fills `cells`, which has its arena and its basis, from at most `n_reported` in the records of all
 * the tiles. `labels` and `weights` have room for a tile. cells->removed gets the sum of their
 * tallies. */
vx_status vx_stitch(const vx_tiling *tiling, vx_record *record, uint64_t n_reported,
                    uint32_t *labels, float *weights, vx_cells *cells);

#endif
