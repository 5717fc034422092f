/* The drift, flicker and motion that were taken out, averaged over the field so that they can be
 * shown. Each tile leaves a tally in its record, and the tallies are added up in order. */
#ifndef VX_CELLS_REMOVED_H
#define VX_CELLS_REMOVED_H

#include "cells/cells.h"
#include "cells/nuisance.h"

/* A tally holds the weighted sums of the VX_REMOVED traces, and then their weights. */
static inline size_t vx_tally_floats(size_t stride)
{
    return VX_REMOVED * (stride + 1);
}

/* After vx_nuisance_remove. */
void vx_tally_tile(const vx_tile *tile, const vx_nuisance *nuisance,
                   const vx_calibration *calibration, float *tally);

/* Turns the sum of all tallies into the traces, with motion along the axes of the store. */
void vx_tally_finish(float *tally, size_t stride, const vx_geometry *geometry);

#endif
