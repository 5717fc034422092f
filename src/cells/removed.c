#include "cells/removed.h"

#include <math.h>
#include <string.h>

/* The light of all voxels rises by the sum of their patterns, and an image that moves by s loses s
 * times its gradient. Motion is weighted by how much the run can tell of it. */
static void tally_run(const vx_tile *tile, const vx_nuisance *nuisance, size_t first, float *tally)
{
    enum { FIRST_ORDER = VX_LIGHT_PATTERNS + VX_SPACE_AXES };
    size_t stride = tile->stride;
    const float *courses = nuisance->courses + first / nuisance->run * VX_PATTERNS * stride;
    double sums[FIRST_ORDER] = {0};
    for (size_t v = first; v < first + nuisance->run; v++) {
        const float *pattern = nuisance->patterns + v * VX_PATTERNS;
        for (size_t i = 0; i < FIRST_ORDER && tile->gain[v] > 0; i++)
            sums[i] += i < VX_LIGHT_PATTERNS ? pattern[i] / tile->gain[v]
                                             : nuisance->weights[v] * pattern[i] * pattern[i];
    }
    for (size_t i = 0; i < VX_LIGHT_PATTERNS; i++)
        vx_tile_add(tile, tally + VX_FLICKER * stride, (float)sums[i], courses + i * stride);
    for (size_t a = 0, i = VX_LIGHT_PATTERNS; a < VX_SPACE_AXES; a++, i++) {
        vx_tile_add(tile, tally + (VX_MOTION + a) * stride, (float)-sums[i], courses + i * stride);
        tally[VX_REMOVED * stride + VX_MOTION + a] += (float)sums[i];
    }
}

void vx_tally_tile(const vx_tile *tile, const vx_nuisance *nuisance,
                   const vx_calibration *calibration, float *tally)
{
    size_t stride = tile->stride;
    float *weights = tally + VX_REMOVED * stride;
    double light = 0;
    memset(tally, 0, vx_tally_floats(stride) * sizeof *tally);
    for (size_t v = 0; v < tile->n; v++)
        if (tile->gain[v] > 0)
            light += calibration->is_centred ? 1 : tile->mean[v] - calibration->dark;
    weights[VX_DRIFT] = weights[VX_FLICKER] = (float)light;
    for (size_t s = 0; s < tile->basis->n_slow; s++)
        vx_tile_add(tile, tally + VX_DRIFT * stride, (float)tile->drift[s],
                    tile->basis->slow + s * stride);
    for (size_t first = 0; first < tile->n; first += nuisance->run)
        tally_run(tile, nuisance, first, tally);
}

void vx_tally_finish(float *tally, size_t stride, const vx_geometry *geometry)
{
    const float *weights = tally + VX_REMOVED * stride;
    size_t axes[VX_SPACE_AXES];
    vx_region_axes(geometry, axes);
    for (size_t j = 0; j < stride; j++) {
        float means[VX_REMOVED];
        for (size_t r = 0; r < VX_REMOVED; r++)
            means[r] = tally[r * stride + j] / weights[r];
        for (size_t r = 0; r < VX_REMOVED; r++) {
            size_t row = r < VX_MOTION ? r : VX_MOTION + axes[r - VX_MOTION];
            tally[row * stride + j] = weights[r] > 0 && isfinite(means[r]) ? means[r] : 0;
        }
    }
}
