/* The strength of a Potts prior, by the pseudo-likelihood of the data: the product over voxels of
 * the density of each one's curve, given what is believed of its neighbours (Celeux, Forbes and
 * Peyrard, 2003). That of the labels alone would grow with each round of smoothing.
 *
 * A strength is the log of the odds that a voxel's neighbours can give a label all together. */
#ifndef VX_SMOOTH_STRENGTH_H
#define VX_SMOOTH_STRENGTH_H

#include "smooth/field.h"

enum { VX_STRENGTHS = 22 };

/* The log pseudo-likelihood on a grid of strengths. Starts as zeros. */
typedef struct {
    double at[VX_STRENGTHS];
} vx_profile;

/* Adds a voxel. Its votes, by label, sum to 1 at most, and are 0 but for the labels in `voted`. */
void vx_profile_add(vx_profile *profile, const vx_field *field, const vx_candidate *candidates,
                    const float *votes, const uint16_t *voted, size_t n_voted);

double vx_profile_peak(const vx_profile *profile);

#endif
