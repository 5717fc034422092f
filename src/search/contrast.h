/* How well a set of centres accounts for a sample; lower is better. docs/method.md has the
 * formulas and the reasons. */
#ifndef VX_SEARCH_CONTRAST_H
#define VX_SEARCH_CONTRAST_H

#include "features/metric.h"
#include "kmeans/tclust.h"

/* One thread's work space. */
typedef struct {
    vx_context *ctx;
    const vx_kernels *kernels;
    const vx_metric *metric;
    float *centres;   /* those with more than one point */
    float *q;         /* by point */
    float *residuals; /* [a block of points][d] */
    float *whitener, *block_scatter;
    double *shape, *vector, *sizes;
    float *distances; /* [k][VX_LANES] */
} vx_contrast;

vx_contrast vx_contrast_new(vx_arena *arena, const vx_metric *metric, size_t n, size_t k);

/* The least squared distance that counts, given all of them. */
float vx_contrast_floor(const float *distance, size_t n);

/* The classification likelihood in which each point has its own scale. `tclust` must hold the
 * assignment to these centres, and may hold another afterwards. The round form takes the shape to
 * be the identity, which costs nothing and serves to compare models of one k. The other gives
 * up if the call is cancelled, so poll before trusting it. */
double vx_contrast_round(vx_contrast *work, vx_tclust *tclust, vx_points points,
                         const float *centres, size_t k);
double vx_contrast_shaped(vx_contrast *work, vx_tclust *tclust, vx_points points,
                          const float *centres, size_t k);

/* The log-likelihood of equal spherical Gaussians with unit variance in the metric's own units:
 * equation 9 of the paper. */
double vx_log_likelihood(vx_contrast *work, const vx_kernels *kernels, vx_points points,
                         const float *centres, size_t k);

#endif
