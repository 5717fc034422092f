/* Telling flicker from an assembly that holds most of the bright cells.
 *
 * Both make a voxel change in step with its brightness, so where no bright tissue is silent the
 * regression of nuisance.h takes the one for the other. But flicker also scales the background,
 * which an assembly leaves alone. */
#ifndef VX_CELLS_FLICKER_H
#define VX_CELLS_FLICKER_H

#include "cells/tile.h"

/* The light that was fitted to a run of voxels: each changes by offset + gain * (mean - level). */
typedef struct {
    size_t begin, end;
    const float *weights; /* by voxel: near 1 if it is quiet */
    float level;
    float *offset, *gain, *work; /* traces */
} vx_lighting;

/* If the gain could be calcium, cuts it down to the flicker that the background bears out. The
 * background's own change stays as it is. */
void vx_flicker_confirm(const vx_tile *tile, const vx_lighting *fit);

#endif
