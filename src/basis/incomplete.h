/* Fitting a voxel that lacks some samples, at its own times.
 *
 * Its normal equations are the plan's, less the missing frames. Neighbours often lack the same
 * frames, so the last factorisation is kept.
 *
 * Near a gap, such a fit has far more noise than a complete voxel's, which would pass for activity.
 * So where cells are sought, the missing samples are imputed as the mean of those around them. */
#ifndef VX_BASIS_INCOMPLETE_H
#define VX_BASIS_INCOMPLETE_H

#include "basis/plan.h"

typedef struct {
    const vx_plan *plan;
    bool imputes;
    size_t n_words;
    uint32_t *pattern; /* the caller sets bit f % 32 of word f / 32 for each missing frame */
    double *sums;      /* the caller puts W'z here, and finds the coefficients here */

    uint32_t *factored; /* the pattern that the members below belong to */
    size_t n_present;
    double mean_u, squares_u; /* over the frames present; squares are about the mean */
    double *ones, *ramp;      /* X'1 and X'u over those frames */
    double *gram, *factor, *floor;
    double *imputed, *level, *weight; /* only if it imputes */
} vx_incomplete;

vx_incomplete vx_incomplete_new(vx_arena *arena, const vx_plan *plan, bool imputes);

/* False if the voxel has fewer samples than coefficients; `mean` is given even then. */
bool vx_incomplete_fit(vx_incomplete *voxel, float first, float squares, float *mean, float *noise);

#endif
