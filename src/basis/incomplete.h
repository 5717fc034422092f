/* Fitting a voxel that lacks some samples, at its own times.
 *
 * Its normal equations are the plan's, less the missing frames. Neighbours often lack the same
 * frames, so the last factorisation is kept. */
#ifndef VX_BASIS_INCOMPLETE_H
#define VX_BASIS_INCOMPLETE_H

#include "basis/pattern.h"
#include "basis/plan.h"

typedef struct {
    const vx_plan *plan;
    size_t n_words;
    uint32_t *pattern; /* the caller sets it to the missing frames */
    uint32_t *zeros;   /* and this to those among them that were summed as zeros */
    double *sums;      /* the caller puts W'z here, and finds the coefficients here */
    bool is_constant;  /* but for those zeros; false if it has none */

    uint32_t *summed; /* the zeros that the next two belong to */
    size_t n_zeros;
    double *zero_sums; /* W'1 over those frames */

    uint32_t *factored; /* the pattern that the members below belong to */
    size_t n_present;
    double mean_u, squares_u; /* over the frames present; squares are about the mean */
    double *ones, *ramp;      /* X'1 and X'u over those frames */
    double *gram, *factor, *floor;
} vx_incomplete;

vx_incomplete vx_incomplete_new(vx_arena *arena, const vx_plan *plan);

/* False if the voxel has fewer samples than coefficients; `mean` is given even then. */
bool vx_incomplete_fit(vx_incomplete *voxel, float first, float squares, float *mean, float *noise);

#endif
