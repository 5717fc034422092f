/* What is said of a cell once its voxels are known: its kind, its dF/F and its signal to noise. */
#ifndef VX_CELLS_MEASURE_H
#define VX_CELLS_MEASURE_H

#include "cells/cells.h"
#include "cells/footprints.h"

/* Describes one of a tile's cells, given its voxels, and gives its trace in units of its noise. */
vx_cell vx_cell_measure(const vx_footprints *footprints, const vx_tile *tile, size_t cell,
                        const uint32_t *voxels, size_t n_voxels, const vx_calibration *calibration,
                        float *trace);

/* The weights of its voxels' light in its trace, which add up to 1. */
void vx_cell_weigh(const vx_footprints *footprints, const vx_tile *tile, const uint32_t *voxels,
                   size_t n_voxels, float *weights);

#endif
