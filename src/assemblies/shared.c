#include "assemblies/shared.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "base/select.h"

/* Fewer cells than this may well all be one assembly. */
enum { LEAST_CELLS = 20 };

/* Evenly spaced among the n that are sampled. */
static const float *sampled(const vx_population *population, size_t i, size_t n)
{
    return vx_unit_trace(population, i * population->n / n);
}

/* The median cell at each moment, which no assembly short of a majority can move far. */
static void find_median(vx_population *population, size_t n, double *work)
{
    int d = (int)population->d;
    double sum = 0;
    for (int j = 0; j < d; j++) {
        for (size_t i = 0; i < n; i++)
            work[i] = sampled(population, i, n)[j];
        sum += population->shared[j] = (float)vx_median(work, n);
    }
    for (int j = 0; j < d; j++)
        population->shared[j] -= (float)(sum / d);
    float length = cblas_snrm2(d, population->shared, 1);
    cblas_sscal(d, length > 1e-6F ? 1 / length : 0, population->shared, 1);
}

/* The lower quartile of the correlations between cells. */
static double weak_pair(const vx_population *population, double *work)
{
    vx_random random = vx_random_new(0, 0);
    for (size_t pair = 0; pair < VX_SHARED_SAMPLE; pair++) {
        size_t i = vx_random_below(&random, population->n);
        size_t j = (i + 1 + vx_random_below(&random, population->n - 1)) % population->n;
        work[pair] = cblas_sdot((int)population->d, vx_unit_trace(population, i), 1,
                                vx_unit_trace(population, j), 1);
    }
    vx_median(work, VX_SHARED_SAMPLE);
    return work[VX_SHARED_SAMPLE / 4];
}

vx_status vx_remove_shared_signal(vx_context *ctx, vx_population *population, double *work,
                                  double *common)
{
    const vx_cells *cells = population->cells;
    size_t n = vx_min(population->n, VX_SHARED_SAMPLE);
    *common = 0;
    /* Resolved cells have lost what the tissue between them has, so what they share is theirs. */
    if (n < LEAST_CELLS || (cells->has_places && cells->calibration.is_resolved))
        return VOXCLUST_OK;
    find_median(population, n, work);
    for (size_t i = 0; i < n; i++)
        work[i] =
            cblas_sdot((int)population->d, sampled(population, i, n), 1, population->shared, 1);
    double usual = vx_median(work, n), weak = work[n / 4], weakest = work[n / 10];

    /* Nine cells in ten must follow it, by more than their own part in it explains. So they would
     * if a few assemblies held them all; but then most pairs would have nothing in common. */
    bool is_shared =
        weakest > 0.5 / sqrt((double)n) &&
        weak_pair(population, work) + 1 / sqrt((double)population->rank) > weak * weak / 2;
    if (!is_shared) {
        memset(population->shared, 0, population->d * sizeof *population->shared);
        return VOXCLUST_OK;
    }
    *common = usual * usual;
    return vx_population_view(ctx, population, 0, population->n_live);
}
