#include "gmm/posterior.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "kmeans/tclust.h"

/* Rows a power of two apart would all fall in the same few sets of the cache. */
enum { STRIDE = VX_BATCH + 16 };

/* A posterior probability below this counts as 0. Most are, which saves most of the M step. */
#define NEGLIGIBLE 1e-6F

/* A cost this far above the least adds nothing to a float sum of probabilities. */
#define HOPELESS 20.0F

vx_posterior vx_posterior_new(vx_arena *arena, size_t n, size_t k, size_t d)
{
    vx_posterior work;
    work.batch = VX_NEW(arena, float, d *STRIDE);
    work.residuals = VX_NEW(arena, float, d *STRIDE);
    work.costs = VX_NEW(arena, float, k *VX_BATCH);
    work.shares = VX_NEW(arena, float, k *n);
    work.scatter = VX_NEW(arena, float, d *d);
    work.sums = VX_NEW(arena, float, d);
    work.chosen = VX_NEW(arena, uint32_t, n);
    return work;
}

/* ---- Costs ---- */

static void whiten(const float *whitener, size_t d, float *batch, size_t n)
{
    cblas_strmm(CblasRowMajor, CblasLeft, CblasLower, CblasNoTrans, CblasNonUnit, (int)d, (int)n, 1,
                whitener, (int)d, batch, STRIDE);
}

static void measure_full(vx_posterior *work, const vx_mixture *m, size_t c, size_t n,
                         float *restrict q)
{
    for (size_t j = 0; j < m->d; j++) {
        const float *restrict from = work->batch + j * STRIDE, mean = m->means[c * m->d + j];
        float *restrict to = work->residuals + j * STRIDE;
        for (size_t i = 0; i < n; i++)
            to[i] = from[i] - mean;
    }
    whiten(m->whiteners + c * m->d * m->d, m->d, work->residuals, n);
    for (const float *row = work->residuals; row < work->residuals + m->d * STRIDE; row += STRIDE)
        for (size_t i = 0; i < n; i++)
            q[i] += row[i] * row[i];
}

static void measure_by_axes(const vx_posterior *work, const vx_mixture *m, size_t c, size_t n,
                            float *restrict q)
{
    for (size_t j = 0; j < m->d; j++) {
        const float *restrict row = work->batch + j * STRIDE;
        float mean = m->whitened[c * m->d + j], precision = m->precisions[c * m->d + j];
        for (size_t i = 0; i < n; i++)
            q[i] += precision * (row[i] - mean) * (row[i] - mean);
    }
}

/* For the first n points of the batch, which it may change. */
static void find_costs(vx_posterior *work, const vx_mixture *m, size_t n)
{
    if (m->kind == VX_SHARED)
        whiten(m->whiteners, m->d, work->batch, n);
    for (size_t c = 0; c < m->k; c++) {
        float *q = memset(work->costs + c * VX_BATCH, 0, n * sizeof *q);
        if (m->kind == VX_FULL)
            measure_full(work, m, c, n, q);
        else
            measure_by_axes(work, m, c, n, q);
        for (size_t i = 0; i < n; i++)
            q[i] = (q[i] < 1e38F ? q[i] : 1e38F) / 2 + m->offsets[c];
    }
}

void vx_posterior_costs(vx_posterior *work, const vx_mixture *m, vx_points points, size_t first)
{
    size_t n = vx_min(VX_BATCH, points.n - first);
    for (size_t at = 0; at < n; at += VX_LANES)
        for (size_t j = 0; j < m->d; j++)
            memcpy(work->batch + j * STRIDE + at, vx_point(points, first + at) + j * VX_LANES,
                   VX_LANES * sizeof(float));
    find_costs(work, m, n);
}

/* ---- Labels ---- */

/* The odds of a component against the best. */
static float odds(float cost, float least)
{
    return cost - least < HOPELESS ? expf(least - cost) : 0;
}

/* For point i of the batch: the best component, and the sum of all the odds. */
static uint32_t find_best(const float *costs, size_t k, size_t i, float *total)
{
    size_t best = 0;
    for (size_t c = 1; c < k; c++)
        best = costs[c * VX_BATCH + i] < costs[best * VX_BATCH + i] ? c : best;
    *total = 0;
    for (size_t c = 0; c < k; c++)
        *total += odds(costs[c * VX_BATCH + i], costs[best * VX_BATCH + i]);
    return (uint32_t)best;
}

static void measure_squares(const vx_mixture *m, const float *panel, const uint32_t *label,
                            size_t n, float *squares)
{
    float sums[VX_LANES] = {0};
    for (size_t j = 0; j < m->d; j++) {
        for (size_t l = 0; l < n; l++) {
            float residual = panel[j * VX_LANES + l] - m->means[label[l] * m->d + j];
            sums[l] += residual * residual;
        }
    }
    for (size_t l = 0; l < n; l++)
        squares[l] = sums[l] < 1e38F ? sums[l] : 1e38F;
}

void vx_posterior_allocate(vx_posterior *work, const vx_mixture *m, vx_points points,
                           vx_assigned assigned)
{
    for (size_t i = 0; i < points.n; i++) {
        size_t at = i % VX_BATCH;
        float total;
        if (at == 0)
            vx_posterior_costs(work, m, points, i);
        assigned.label[i] = find_best(work->costs, m->k, at, &total);
        float cost = work->costs[(size_t)assigned.label[i] * VX_BATCH + at] - logf(total);
        assigned.distance[i] = cost > 0 ? cost : 0;
        assigned.confidence[i] = 1 / total;
    }
    for (size_t i = 0; i < points.n; i += VX_LANES)
        measure_squares(m, vx_point(points, i), assigned.label + i, vx_min(VX_LANES, points.n - i),
                        assigned.squares + i);
}

void vx_posterior_nearest(const vx_kernels *kernels, const vx_mixture *m, vx_points points,
                          vx_assigned assigned)
{
    vx_assign(kernels, points, m->means, m->k, assigned.distance, assigned.label);
    for (size_t i = 0; i < points.n; i++) {
        assigned.squares[i] = assigned.distance[i];
        assigned.confidence[i] = 1;
    }
}

/* ---- Moments ---- */

/* vx_assigned does not hold the posteriors of the points in doubt, so they are found again. */
static void share_out(vx_posterior *work, const vx_mixture *m, vx_points points,
                      const uint32_t *chosen, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float *point = vx_point(points, chosen[i]);
        for (size_t j = 0; j < m->d; j++)
            work->batch[j * STRIDE + i] = point[j * VX_LANES];
    }
    find_costs(work, m, n);
    for (size_t i = 0; i < n; i++) {
        float total;
        size_t best = find_best(work->costs, m->k, i, &total);
        for (size_t c = 0; c < m->k; c++)
            work->shares[c * points.n + chosen[i]] =
                odds(work->costs[c * VX_BATCH + i], work->costs[best * VX_BATCH + i]) / total;
    }
}

static void add_scatter(vx_posterior *work, const vx_mixture *m, size_t n, double *scatter)
{
    size_t d = m->d;
    if (vx_covariance_is_matrix(m->kind)) {
        cblas_ssyrk(CblasRowMajor, CblasLower, CblasTrans, (int)d, (int)n, 1, work->residuals,
                    (int)d, 0, work->scatter, (int)d);
        for (size_t i = 0; i < d; i++)
            for (size_t j = 0; j <= i; j++)
                *scatter++ += work->scatter[i * d + j];
        return;
    }
    float *restrict squares = memset(work->scatter, 0, d * sizeof *squares);
    for (const float *row = work->residuals; row < work->residuals + n * d; row += d)
        for (size_t j = 0; j < d; j++)
            squares[j] += row[j] * row[j];
    for (size_t j = 0; j < d; j++)
        scatter[m->kind == VX_DIAGONAL ? j : 0] += squares[j];
}

/* Here residuals lie in rows, each times the root of its weight. */
static void add_batch(vx_posterior *work, const vx_mixture *m, vx_points points, size_t c,
                      const uint32_t *chosen, size_t n, vx_moments moments)
{
    size_t d = m->d, start = m->kind == VX_SHARED ? 0 : c * vx_covariance_size(m->kind, d);
    float *restrict sums = memset(work->sums, 0, d * sizeof *sums);
    for (size_t i = 0; i < n; i++) {
        const float *point = vx_point(points, chosen[i]), *mean = m->means + c * d;
        float share = work->shares[c * points.n + chosen[i]], root = sqrtf(share);
        float *restrict row = work->residuals + i * d;
        for (size_t j = 0; j < d; j++) {
            row[j] = (point[j * VX_LANES] - mean[j]) * root;
            sums[j] += row[j] * root;
        }
        moments.masses[c] += share;
    }
    for (size_t j = 0; j < d; j++)
        moments.tally.sums[c * d + j] += sums[j];
    add_scatter(work, m, n, moments.scatter + start);
}

void vx_posterior_gather(vx_posterior *work, const vx_mixture *m, vx_points points,
                         vx_assigned assigned, vx_cut *cut, vx_moments moments)
{
    size_t n = 0;
    memset(work->shares, 0, m->k * points.n * sizeof *work->shares);
    for (uint32_t i = 0; i < points.n; i++) {
        size_t c = assigned.label[i];
        moments.tally.sizes[c]++;
        if (!vx_cut_keeps(cut, assigned.distance[i]))
            continue;
        moments.tally.kept[c]++;
        moments.tally.squares[c] += assigned.squares[i];
        *moments.cost += assigned.distance[i];
        if (assigned.confidence[i] > 1 - NEGLIGIBLE)
            work->shares[c * points.n + i] = 1;
        else
            work->chosen[n++] = i;
    }
    for (size_t at = 0; at < n; at += VX_BATCH)
        share_out(work, m, points, work->chosen + at, vx_min(VX_BATCH, n - at));
    for (size_t c = 0; c < m->k; c++) {
        n = 0;
        for (uint32_t i = 0; i < points.n; i++)
            if (work->shares[c * points.n + i] >= NEGLIGIBLE)
                work->chosen[n++] = i;
        for (size_t at = 0; at < n; at += VX_BATCH)
            add_batch(work, m, points, c, work->chosen + at, vx_min(VX_BATCH, n - at), moments);
    }
}
