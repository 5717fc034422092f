/* What a mixture makes of a block of points: their costs, their labels, and the moments of the E
 * step. The products are OpenBLAS's, in float, on batches that depend only on the block. */
#ifndef VX_GMM_POSTERIOR_H
#define VX_GMM_POSTERIOR_H

#include "gmm/mixture.h"

enum { VX_BATCH = 8 * VX_LANES };

/* One thread's work space. */
typedef struct {
    float *batch, *residuals; /* d by VX_BATCH, with padding */
    float *costs;             /* [k][VX_BATCH] */
    float *shares;            /* [k][points]: posterior probabilities */
    float *scatter, *sums;    /* of one batch */
    uint32_t *chosen;         /* points */
} vx_posterior;

/* For blocks of up to n points. */
vx_posterior vx_posterior_new(vx_arena *arena, size_t n, size_t k, size_t d);

/* Fills work->costs for up to VX_BATCH points from `first`, a multiple of VX_LANES. */
void vx_posterior_costs(vx_posterior *work, const vx_mixture *mixture, vx_points points,
                        size_t first);

/* Fills `assigned` by the paper's rule 6. Its `distance`, by which points are trimmed, is log_peak
 * less the log density. */
void vx_posterior_allocate(vx_posterior *work, const vx_mixture *mixture, vx_points points,
                           vx_assigned assigned);

/* Fills it as trimmed k-means would from the means alone. */
void vx_posterior_nearest(const vx_kernels *kernels, const vx_mixture *mixture, vx_points points,
                          vx_assigned assigned);

/* Adds the points of `assigned`, once filled, that the cut keeps. */
void vx_posterior_gather(vx_posterior *work, const vx_mixture *mixture, vx_points points,
                         vx_assigned assigned, vx_cut *cut, vx_moments moments);

#endif
