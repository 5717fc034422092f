/* Trimmed EM (Neykov, Filzmoser, Dimova and Neytchev, 2007), on a sample in memory or in passes
 * over the store. A step keeps the points of highest density, and fits the mixture to those. */
#ifndef VX_GMM_EM_H
#define VX_GMM_EM_H

#include "gmm/posterior.h"

typedef struct {
    vx_mixture mixture;
    vx_partition *partition; /* whose centres are the mixture's means */
    vx_blocks *blocks;
    vx_posterior *workers;

    vx_points sample;
    vx_assigned entries; /* of the sample */
    vx_cut *cuts;        /* for each slice of it */
    bool is_starting;

    /* Of the last step. */
    double *moments;
    double log_likelihood; /* of the kept voxels' coefficients */
    uint64_t n_kept;
} vx_em;

/* For up to partition->k components. The partition must have posteriors, and the sample may be
 * empty. */
vx_em vx_em_new(vx_arena *arena, vx_covariance covariance, const vx_metric *metric,
                vx_partition *partition, vx_points sample);

static inline vx_moments vx_em_moments(const vx_em *em)
{
    return vx_moments_in(em->moments, em->mixture.k, em->mixture.d);
}

/* Fits k components to the sample, starting from the clusters of these centres. Stops once
 * vx_mixture_movement is within the tolerance. */
vx_status vx_em_fit_sample(vx_em *em, const float *centres, size_t k, size_t max_steps,
                           double tolerance);

/* Then the mean of minus the log density over the whole sample. Judged on its kept points alone, a
 * mixture would gain by splitting a cluster so as to trim other points. */
double vx_em_contrast(const vx_em *em);

/* An E step on the store, which fills the partition's assignments and tally. `step` names it for
 * the progress display. */
vx_status vx_em_pass(vx_em *em, const char *step);

#endif
