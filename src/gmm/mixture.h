/* A Gaussian mixture on points: equation 5 of the paper. docs/models.md explains the guards. */
#ifndef VX_GMM_MIXTURE_H
#define VX_GMM_MIXTURE_H

#include "kmeans/partition.h"

typedef enum { VX_FULL, VX_SHARED, VX_DIAGONAL, VX_SPHERICAL } vx_covariance;

extern const char *const vx_covariance_names[]; /* by vx_covariance; ends with NULL */

typedef struct {
    vx_covariance kind;
    const vx_metric *metric;
    size_t k, d;

    /* The parameters, in memory that the caller provides. A covariance is a lower triangle by
     * rows, or d variances, or one. */
    double *weights, *covariances;
    float *means;

    /* For each null direction of the metric, one coordinate follows from the others. Densities
     * leave those out, except that a sphere just has fewer dimensions. */
    bool *is_redundant;
    double log_volume; /* turns the log density of a point into that of its coefficients */

    /* Set by vx_mixture_factor. A point's cost under component c is half its squared Mahalanobis
     * distance plus offsets[c], and its log density is log(sum of exp(-cost)) + log_peak. */
    float *whiteners;  /* [k or 1][d][d], lower triangular; if the kind has matrices */
    float *precisions; /* [k][d], of the coordinates once whitened; unless the kind is full */
    float *whitened;   /* [k][d]: the means, likewise */
    float *offsets;
    double log_peak;

    double *work;
    int32_t *pivots;
} vx_mixture;

static inline bool vx_covariance_is_matrix(vx_covariance kind)
{
    return kind == VX_FULL || kind == VX_SHARED;
}

/* The numbers in one covariance, and how many covariances k components have. */
static inline size_t vx_covariance_size(vx_covariance kind, size_t d)
{
    return vx_covariance_is_matrix(kind) ? d * (d + 1) / 2 : kind == VX_DIAGONAL ? d : 1;
}

static inline size_t vx_covariance_count(vx_covariance kind, size_t k)
{
    return kind == VX_SHARED ? 1 : k;
}

static inline size_t vx_covariances_size(vx_covariance kind, size_t k, size_t d)
{
    return vx_covariance_count(kind, k) * vx_covariance_size(kind, d);
}

/* For up to k components. */
vx_mixture vx_mixture_new(vx_arena *arena, vx_covariance kind, const vx_metric *metric, size_t k);

/* Finds the redundant coordinates, once the metric is factored. */
void vx_mixture_prepare(vx_mixture *mixture);

/* Derives what densities need from the parameters. */
vx_status vx_mixture_factor(vx_context *ctx, vx_mixture *mixture);

/* The free parameters of a mixture like this one with k components. */
double vx_mixture_parameters(const vx_mixture *mixture, size_t k);

/* Entry (i, j) of component c's covariance, among covariances of this kind in d dimensions. */
double vx_covariance_entry(vx_covariance kind, size_t d, const double *covariances, size_t c,
                           size_t i, size_t j);

/* What an E step gathers from the kept points, as one array of doubles that begins with a tally.
 * Residuals are from the present means, and are weighted by the posterior probabilities. */
typedef struct {
    vx_tally tally;  /* its sums are of residuals; the rest counts points by their labels */
    double *masses;  /* [k]: the sum of the weights */
    double *cost;    /* [1]: the sum of log_peak - log density */
    double *scatter; /* of residuals, shaped like the covariances */
} vx_moments;

static inline size_t vx_moments_size(vx_covariance kind, size_t k, size_t d)
{
    return vx_tally_size(k, d) + (k + 1 + vx_covariances_size(kind, k, d)) * sizeof(double);
}

static inline vx_moments vx_moments_in(double *memory, size_t k, size_t d)
{
    double *rest = memory + vx_tally_size(k, d) / sizeof(double);
    return (vx_moments){vx_tally_in(memory, k, d), rest, rest + k, rest + k + 1};
}

/* How far an M step would move the means: a mean square, in standard deviations. */
double vx_mixture_movement(const vx_mixture *mixture, vx_moments moments);

/* The M step. It uses the moments up. */
void vx_mixture_update(vx_mixture *mixture, vx_moments moments);

#endif
