#include "search/contrast.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum {
    BLOCK = 4 * VX_LANES, /* points in one call of BLAS */
    SHAPE_ROUNDS = 2,
    SHAPE_POINTS = 8192,           /* or 32 for each dimension, if that is more */
    SHAPE_POINTS_PER_DIMENSION = 5 /* with fewer, the shape is left round */
};

/* Points are scaled to a typical length of 1, so distances below this are float rounding. */
#define ROUNDING 1e-12F

/* As a share of the shape's mean eigenvalue: keeps it invertible on data without noise. */
#define RIDGE 1e-6

/* The variance given to null directions, on the same scale, so that they do not count in q. */
#define IGNORED 1e4

vx_contrast vx_contrast_new(vx_arena *arena, const vx_metric *metric, size_t n, size_t k)
{
    size_t d = metric->d;
    vx_contrast work = {.ctx = arena->ctx, .kernels = arena->ctx->kernels, .metric = metric};
    work.centres = VX_NEW(arena, float, k *d);
    work.q = VX_NEW(arena, float, vx_round_up(n, BLOCK));
    work.residuals = VX_NEW(arena, float, d *BLOCK);
    work.whitener = VX_NEW(arena, float, d *d);
    work.block_scatter = VX_NEW(arena, float, d *d);
    work.shape = VX_NEW(arena, double, d *d);
    work.vector = VX_NEW(arena, double, d);
    work.sizes = VX_NEW(arena, double, k);
    work.distances = VX_NEW(arena, float, k *VX_LANES);
    return work;
}

float vx_contrast_floor(const float *distance, size_t n)
{
    return fmaxf(0.01F * vx_select(distance, n, vx_div_up(n, 10)).value, ROUNDING);
}

static void count_sizes(vx_contrast *work, const uint32_t *label, size_t n, size_t k)
{
    memset(work->sizes, 0, k * sizeof *work->sizes);
    for (size_t i = 0; i < n; i++)
        work->sizes[label[i]]++;
}

/* A centre with one point fits it perfectly, which would earn every gross outlier a cluster. So
 * such centres are left out. Gives the mean of -log(share of the point's cluster). */
static double drop_singletons(vx_contrast *work, vx_tclust *tclust, vx_points points,
                              const float *centres, size_t k)
{
    size_t n_left = 0, row = points.d * sizeof *centres;
    count_sizes(work, tclust->label, points.n, k);
    for (size_t c = 0; c < k; c++)
        if (work->sizes[c] != 1)
            memcpy(work->centres + n_left++ * points.d, centres + c * points.d, row);
    if (n_left == 0) {
        memcpy(work->centres, centres, k * row);
    } else if (n_left < k) {
        vx_assign(tclust->kernels, points, work->centres, n_left, tclust->distance, tclust->label);
        count_sizes(work, tclust->label, points.n, k);
    }
    double entropy = 0;
    for (size_t c = 0; c < k; c++)
        if (work->sizes[c] > 0)
            entropy -= work->sizes[c] / (double)points.n * log(work->sizes[c] / (double)points.n);
    return entropy;
}

static double mean_log(const vx_contrast *work, const float *q, size_t n)
{
    double sum = work->kernels->sum_logs(q, q, vx_contrast_floor(q, n), n);
    return (double)work->metric->rank * (sum / (double)n / 2 - log(work->metric->scale));
}

double vx_contrast_round(vx_contrast *work, vx_tclust *tclust, vx_points points,
                         const float *centres, size_t k)
{
    double entropy = drop_singletons(work, tclust, points, centres, k);
    return entropy + mean_log(work, tclust->distance, points.n);
}

/* Fills the block of residuals that starts at point `first`, each over the root of its q if
 * `floor` is not 0. Gives the number of points. */
static int gather_residuals(vx_contrast *work, vx_points points, const uint32_t *label,
                            size_t first, float floor)
{
    size_t n = vx_min(BLOCK, points.n - first), d = points.d;
    for (size_t i = 0; i < n; i++) {
        float *restrict row = work->residuals + i * d;
        const float *restrict centre = work->centres + label[first + i] * d;
        float q = work->q[first + i], weight = floor > 0 ? 1 / sqrtf(q > floor ? q : floor) : 1;
        if (i % VX_LANES == 0)
            work->kernels->transpose(vx_point(points, first + i), d, row);
        for (size_t j = 0; j < d; j++)
            row[j] = (row[j] - centre[j]) * weight;
    }
    return (int)n;
}

/* The lower triangle of the sum of e e' / q. */
static void sum_scatter(vx_contrast *work, vx_points points, const uint32_t *label)
{
    size_t d = points.d;
    float floor = vx_contrast_floor(work->q, points.n);
    memset(work->shape, 0, d * d * sizeof *work->shape);
    for (size_t first = 0; first < points.n && vx_poll(work->ctx) == VOXCLUST_OK; first += BLOCK) {
        int n = gather_residuals(work, points, label, first, floor);
        cblas_ssyrk(CblasRowMajor, CblasLower, CblasTrans, (int)d, n, 1, work->residuals, (int)d, 0,
                    work->block_scatter, (int)d);
        for (size_t i = 0; i < d; i++)
            for (size_t j = 0; j <= i; j++)
                work->shape[i * d + j] += work->block_scatter[i * d + j];
    }
}

/* Scales the shape to a mean eigenvalue of 1, which does not change the contrast, and makes the
 * triangular whitener from it. False if there is no shape to be had. */
static bool make_whitener(vx_contrast *work, double *half_log_det)
{
    const vx_metric *metric = work->metric;
    size_t d = metric->d, n_null = d - metric->rank;
    double trace = 0, *shape = work->shape;
    for (size_t i = 0; i < d; i++)
        trace += shape[i * d + i];
    if (!(trace > 0 && isfinite(trace)))
        return false;
    cblas_dscal((int)(d * d), (double)metric->rank / trace, shape, 1);
    for (size_t i = 0; i < d; i++)
        shape[i * d + i] += RIDGE;
    for (size_t e = 0; e < n_null; e++)
        cblas_dsyr(CblasRowMajor, CblasLower, (int)d, IGNORED, metric->directions.vectors + e * d,
                   1, shape, (int)d);
    /* To LAPACK, which works by columns, our lower triangle is the upper one. */
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)d, shape, (int)d) != 0)
        return false;
    *half_log_det = -(double)n_null * log(IGNORED) / 2;
    for (size_t i = 0; i < d; i++)
        *half_log_det += log(shape[i * d + i]);
    LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', (int)d, shape, (int)d);
    for (size_t i = 0; i < d * d; i++)
        work->whitener[i] = (float)shape[i];
    return true;
}

static void measure_q(vx_contrast *work, vx_points points, const uint32_t *label)
{
    int d = (int)points.d;
    for (size_t first = 0; first < points.n && vx_poll(work->ctx) == VOXCLUST_OK; first += BLOCK) {
        int n = gather_residuals(work, points, label, first, 0);
        cblas_strmm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, n, d, 1,
                    work->whitener, d, work->residuals, d);
        for (size_t i = 0; i < (size_t)n; i++) {
            const float *row = work->residuals + i * points.d;
            float q = cblas_sdot(d, row, 1, row, 1);
            work->q[first + i] = q < 1e38F ? q : 1e38F;
        }
    }
}

/* The shape costs far more than the rest, and changes slowly from one model to the next. So what
 * it gains over the round form is measured on the head of the sample. */
double vx_contrast_shaped(vx_contrast *work, vx_tclust *tclust, vx_points points,
                          const float *centres, size_t k)
{
    size_t rank = work->metric->rank;
    double contrast = vx_contrast_round(work, tclust, points, centres, k), half_log_det = 0;
    if (points.n < SHAPE_POINTS_PER_DIMENSION * rank)
        return contrast;
    vx_points head = vx_points_head(points, vx_max(SHAPE_POINTS, 32 * rank));
    memcpy(work->q, tclust->distance, head.n * sizeof *work->q);
    contrast -= mean_log(work, work->q, head.n);
    for (int round = 0; round < SHAPE_ROUNDS; round++) {
        sum_scatter(work, head, tclust->label);
        if (!make_whitener(work, &half_log_det))
            break;
        measure_q(work, head, tclust->label);
    }
    return contrast + mean_log(work, work->q, head.n) + half_log_det;
}

double vx_log_likelihood(vx_contrast *work, const vx_kernels *kernels, vx_points points,
                         const float *centres, size_t k)
{
    double scale = work->metric->scale, terms[VX_LANES];
    double sum = -(double)points.n * (log((double)k) + (double)points.d / 2 * log(2 * M_PI));
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        kernels->distances(vx_point(points, i), points.d, centres, k, work->distances);
        kernels->log_mixture(work->distances, k, (float)fmin(0.5 / (scale * scale), 1e38), terms);
        for (size_t l = 0; l < vx_min(VX_LANES, points.n - i); l++)
            sum += terms[l];
    }
    return sum;
}
