/* Smoothing a field under a Potts prior, by mean-field updates in slabs.
 *
 * The slabs depend only on the volume's shape. They are coloured so that no two of one colour
 * touch, and an iteration takes one colour after another; so threads and budget change nothing. */
#ifndef VX_SMOOTH_POTTS_H
#define VX_SMOOTH_POTTS_H

#include "smooth/field.h"

typedef struct {
    double beta; /* the log of the odds that a nearest neighbour gives its label */
    size_t n_iterations;
    uint64_t n_changed; /* voxels whose label is not their first candidate */
    bool converged;
} vx_smoothing;

/* What it takes with one thread. It uses more if there is more. */
uint64_t vx_potts_memory(vx_context *ctx, const vx_store *store, size_t k);

/* Estimates beta if that is negative. */
vx_status vx_potts_smooth(const vx_field *field, double beta, vx_smoothing *result);

#endif
