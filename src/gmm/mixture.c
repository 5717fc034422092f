#include "gmm/mixture.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

/* Variances gain this share of their own and of the pooled one. It keeps a component of equal
 * points finite, and covers the rounding of sums made in float. */
#define RIDGE 1e-6

/* Points are scaled to a typical length of 1, so a variance below this is float rounding. */
#define ROUNDING 1e-13

/* The fewest points from which a component estimates its own variances. */
#define FEW_POINTS 10.0

const char *const vx_covariance_names[] = {"full", "shared", "diagonal", "spherical", NULL};

vx_mixture vx_mixture_new(vx_arena *arena, vx_covariance kind, const vx_metric *metric, size_t k)
{
    size_t d = metric->d,
           n_matrices = vx_covariance_is_matrix(kind) ? vx_covariance_count(kind, k) : 0;
    vx_mixture m = {.kind = kind, .metric = metric, .k = k, .d = d};
    m.is_redundant = VX_NEW(arena, bool, d);
    m.whiteners = VX_NEW(arena, float, n_matrices *d *d);
    m.precisions = VX_NEW(arena, float, k *d);
    m.whitened = VX_NEW(arena, float, k *d);
    m.offsets = VX_NEW(arena, float, k);
    m.work = VX_NEW(arena, double, d *d + k);
    m.pivots = VX_NEW(arena, int32_t, 2 * d);
    return m;
}

/* Elimination on the null vectors picks the coordinates that weigh most in them, and its pivots
 * tell how leaving those out changes volumes. */
void vx_mixture_prepare(vx_mixture *m)
{
    const vx_metric *metric = m->metric;
    size_t d = m->d, n_null = d - metric->rank;
    m->log_volume = (double)metric->rank * (log(metric->scale) - log(2 * M_PI) / 2);
    for (size_t e = n_null; e < d; e++)
        m->log_volume +=
            metric->directions.values[e] > 0 ? log(metric->directions.values[e]) / 2 : 0;
    if (n_null == 0 || m->kind == VX_SPHERICAL)
        return;
    int32_t *order = m->pivots + d;
    for (size_t j = 0; j < d; j++)
        order[j] = (int32_t)j;
    memcpy(m->work, metric->directions.vectors, n_null * d * sizeof *m->work);
    LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, (int)d, (int)n_null, m->work, (int)d, m->pivots);
    for (size_t e = 0; e < n_null; e++) {
        m->is_redundant[order[m->pivots[e] - 1]] = true;
        order[m->pivots[e] - 1] = order[e];
        m->log_volume += log(fabs(m->work[e * d + e]));
    }
}

double vx_mixture_parameters(const vx_mixture *m, size_t k)
{
    size_t rank = m->metric->rank;
    return (double)(k * (rank + 1) - 1 + vx_covariances_size(m->kind, k, rank));
}

/* Where entry (i, j <= i) lies within one covariance, if that has it. */
static size_t place(vx_covariance kind, size_t i, size_t j)
{
    return vx_covariance_is_matrix(kind) ? i * (i + 1) / 2 + j : kind == VX_DIAGONAL ? i : 0;
}

static size_t start_of(const vx_mixture *m, size_t c)
{
    return m->kind == VX_SHARED ? 0 : c * vx_covariance_size(m->kind, m->d);
}

double vx_covariance_entry(vx_covariance kind, size_t d, const double *covariances, size_t c,
                           size_t i, size_t j)
{
    size_t start = kind == VX_SHARED ? 0 : c * vx_covariance_size(kind, d);
    if (i != j && !vx_covariance_is_matrix(kind))
        return 0;
    return covariances[start + place(kind, vx_max(i, j), vx_min(i, j))];
}

static double entry(const vx_mixture *m, size_t c, size_t i, size_t j)
{
    return vx_covariance_entry(m->kind, m->d, m->covariances, c, i, j);
}

/* ---- From parameters to densities ---- */

/* Leaves the Cholesky factor in `work`. To LAPACK, our lower triangle is the upper one. */
static bool try_cholesky(const vx_mixture *m, size_t c, double ridge)
{
    size_t d = m->d;
    for (size_t i = 0; i < d; i++) {
        for (size_t j = 0; j <= i; j++)
            m->work[i * d + j] = m->is_redundant[i] || m->is_redundant[j]
                                     ? i == j
                                     : entry(m, c, i, j) * (i == j ? 1 + ridge : 1);
    }
    return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)d, m->work, (int)d) == 0;
}

/* Each gives half the log determinant, which is not finite if the covariance is no such thing. */
static double factor_matrix(vx_mixture *m, size_t c)
{
    static const double ridges[] = {0, 1e-5, 1e-4, 1e-3};
    size_t d = m->d, tries = 0;
    while (!try_cholesky(m, c, ridges[tries]))
        if (++tries == VX_COUNT(ridges))
            return NAN;
    double half_log_det = 0;
    for (size_t i = 0; i < d; i++)
        half_log_det += log(m->work[i * d + i]);
    LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', (int)d, m->work, (int)d);
    for (size_t i = 0; i < d; i++)
        for (size_t j = 0; j <= i; j++)
            m->whiteners[(c * d + i) * d + j] = m->is_redundant[i] ? 0 : (float)m->work[i * d + j];
    return half_log_det;
}

static double factor_variances(vx_mixture *m, size_t c)
{
    double sum = 0;
    for (size_t j = 0; j < m->d; j++) {
        double variance = entry(m, c, j, j);
        m->precisions[c * m->d + j] = m->is_redundant[j] ? 0 : (float)(1 / variance);
        m->whitened[c * m->d + j] = m->means[c * m->d + j];
        sum += m->is_redundant[j] ? 0 : log(variance) / 2;
    }
    return m->kind == VX_SPHERICAL ? sum * (double)m->metric->rank / (double)m->d : sum;
}

static void whiten_shared_mean(vx_mixture *m, size_t c)
{
    size_t d = m->d;
    for (size_t i = 0; i < d; i++) {
        double sum = 0;
        for (size_t j = 0; j <= i; j++)
            sum += (double)m->whiteners[i * d + j] * m->means[c * d + j];
        m->whitened[c * d + i] = (float)sum;
        m->precisions[c * d + i] = 1;
    }
}

vx_status vx_mixture_factor(vx_context *ctx, vx_mixture *m)
{
    double *peaks = m->work + m->d * m->d, highest = -INFINITY, half_log_det = 0, sum = 0;
    for (size_t c = 0; c < m->k; c++) {
        VX_TRY(vx_poll(ctx));
        if (c < vx_covariance_count(m->kind, m->k))
            half_log_det =
                vx_covariance_is_matrix(m->kind) ? factor_matrix(m, c) : factor_variances(m, c);
        if (m->kind == VX_SHARED)
            whiten_shared_mean(m, c);
        peaks[c] = log(m->weights[c]) - half_log_det;
        if (!isfinite(peaks[c]))
            return VX_BAD_INPUT(ctx, "a covariance of the mixture is not finite and positive; if "
                                     "some voxels hold wild values, a larger --alpha trims them");
        highest = fmax(highest, peaks[c]);
    }
    for (size_t c = 0; c < m->k; c++)
        sum += exp(peaks[c] - highest);
    for (size_t c = 0; c < m->k; c++)
        m->offsets[c] = (float)(highest + log(sum) - peaks[c]);
    m->log_peak = highest + log(sum) + m->log_volume;
    return VOXCLUST_OK;
}

/* ---- From moments to parameters ---- */

static double shift_of(const vx_mixture *m, vx_moments moments, size_t c, size_t j)
{
    return moments.masses[c] > 0 ? moments.tally.sums[c * m->d + j] / moments.masses[c] : 0;
}

double vx_mixture_movement(const vx_mixture *m, vx_moments moments)
{
    size_t d = m->d;
    double squares = 0, mass = 0, *move = m->work;
    for (size_t c = 0; c < m->k; c++) {
        const float *mean = m->means + c * d;
        for (size_t i = 0; i < d; i++) {
            move[i] = (double)(float)(mean[i] + shift_of(m, moments, c, i)) - mean[i];
            double z = 0;
            if (vx_covariance_is_matrix(m->kind))
                for (size_t j = 0; j <= i; j++)
                    z += m->whiteners[((m->kind == VX_FULL ? c : 0) * d + i) * d + j] * move[j];
            else
                z = sqrtf(m->precisions[c * d + i]) * move[i];
            squares += moments.masses[c] * z * z;
        }
        mass += moments.masses[c];
    }
    return squares / (mass * (double)m->metric->rank);
}

/* Moves a mean, and makes the scatter that about the new one. */
static void recentre(vx_mixture *m, vx_moments moments, size_t c)
{
    double *scatter = moments.scatter + start_of(m, c);
    const double *sums = moments.tally.sums + c * m->d;
    for (size_t i = 0; i < m->d; i++) {
        double shift = shift_of(m, moments, c, i);
        for (size_t j = vx_covariance_is_matrix(m->kind) ? 0 : i; j <= i; j++)
            scatter[place(m->kind, i, j)] -= shift * sums[j];
        m->means[c * m->d + i] = (float)(m->means[c * m->d + i] + shift);
    }
}

/* A component with too few points for its covariance makes up the number with imaginary ones that
 * have the pooled covariance. Any other keeps its maximum-likelihood estimate. */
static void estimate(vx_mixture *m, size_t c, const double *scatter, double mass,
                     const double *pooled)
{
    double rank = (double)m->metric->rank, terms = m->kind == VX_SPHERICAL ? rank : 1;
    double needed = fmax(FEW_POINTS, m->kind == VX_FULL ? 2 * (rank + 1) : 0);
    double borrowed = fmax(0, needed - mass), *covariance = m->covariances + start_of(m, c);
    for (size_t i = 0; i < vx_covariance_size(m->kind, m->d); i++)
        covariance[i] = (scatter[i] + borrowed * pooled[i]) / (mass + borrowed) / terms;
    for (size_t j = 0; j < (m->kind == VX_SPHERICAL ? 1 : m->d); j++) {
        size_t at = place(m->kind, j, j);
        covariance[at] =
            fmax(covariance[at], 0) * (1 + RIDGE) + RIDGE * fmax(pooled[at], 0) / terms + ROUNDING;
    }
}

void vx_mixture_update(vx_mixture *m, vx_moments moments)
{
    size_t size = vx_covariance_size(m->kind, m->d), n = vx_covariance_count(m->kind, m->k);
    double mass = 0, weight = 0, *pooled = m->work;
    for (size_t c = 0; c < m->k; c++) {
        recentre(m, moments, c);
        mass += moments.masses[c];
        weight += m->weights[c] = fmax(moments.masses[c], 1); /* so that none is lost for good */
    }
    for (size_t c = 0; c < m->k; c++)
        m->weights[c] /= weight;
    memset(pooled, 0, size * sizeof *pooled);
    for (size_t c = 0; c < n; c++)
        for (size_t i = 0; i < size; i++)
            pooled[i] += moments.scatter[c * size + i] / mass;
    for (size_t c = 0; c < n; c++)
        estimate(m, c, moments.scatter + c * size, m->kind == VX_SHARED ? mass : moments.masses[c],
                 pooled);
}
