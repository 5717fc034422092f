#include "features/metric.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/keyword.h"
#include "base/select.h"

enum { CALIBRATION_POINTS = 255 };

#define NULL_TOLERANCE 1e-13

/* A column that the frames do not determine holds only rounding, which must not be magnified. */
static double inverse_deviation(const vx_metric *metric, size_t j)
{
    double largest = 0;
    for (size_t i = 0; i < metric->d; i++)
        largest = fmax(largest, metric->deviations[i]);
    return metric->deviations[j] > 1e-9 * largest ? 1 / metric->deviations[j] : 0;
}

static double unit_weight(const vx_metric *metric, size_t j)
{
    (void)metric;
    (void)j;
    return 1;
}

static const vx_metric_kind kinds[] = {
    {.name = "curve"},
    {.name = "columns", .weight = inverse_deviation, .needs_deviations = true},
    {.name = "plain", .weight = unit_weight},
    {.name = "correlation", .standardises = true},
};

const vx_metric_kind *vx_metric_named(const char *name)
{
    for (size_t i = 0; i < VX_COUNT(kinds); i++)
        if (strcmp(kinds[i].name, name) == 0)
            return &kinds[i];
    return NULL;
}

vx_status vx_metric_choose(vx_context *ctx, const char *name, const vx_metric_kind **kind)
{
    const char *names[VX_COUNT(kinds) + 1] = {0};
    int index = 0;
    for (size_t i = 0; i < VX_COUNT(kinds); i++)
        names[i] = kinds[i].name;
    VX_TRY(vx_choose(ctx, "--metric", names, name, &index));
    *kind = &kinds[index];
    return VOXCLUST_OK;
}

vx_metric vx_metric_new(vx_arena *arena, const vx_metric_kind *kind, const vx_plan *plan)
{
    size_t d = plan->basis.spec.d, width = kind->weight ? 1 : plan->basis.width;
    vx_metric metric = {.kind = kind, .plan = plan, .d = d, .width = width, .scale = 1};
    metric.is_centred = plan->basis.spec.detrend == VX_DETREND_RESIDUAL;
    metric.origin = VX_NEW(arena, double, d);
    metric.deviations = VX_NEW(arena, double, d);
    metric.root = VX_NEW(arena, double, d *width);
    metric.band = VX_NEW(arena, float, d *width);
    metric.shift = VX_NEW(arena, float, d);
    metric.directions = vx_eigen_new(arena, d);
    metric.work = VX_NEW(arena, double, 2 * d);
    return metric;
}

static void find_root(vx_metric *metric)
{
    memset(metric->root, 0, metric->d * metric->width * sizeof *metric->root);
    if (!metric->kind->weight)
        vx_basis_root(&metric->plan->basis, metric->root, metric->work);
    else
        for (size_t j = 0; j < metric->d; j++)
            metric->root[j] = metric->kind->weight(metric, j);
}

/* x becomes root * x. */
static void multiply(const vx_metric *metric, double *x)
{
    for (size_t i = 0; i < metric->d; i++) {
        double sum = 0;
        for (size_t s = 0; s < metric->width && i + s < metric->d; s++)
            sum += metric->root[i * metric->width + s] * x[i + s];
        x[i] = sum;
    }
}

void vx_metric_calibrate(vx_metric *metric, vx_points sample)
{
    double values[CALIBRATION_POINTS];
    size_t n = vx_min(sample.n, CALIBRATION_POINTS), n_apart = 0;
    for (size_t j = 0; j < metric->d; j++) {
        for (size_t i = 0; i < n; i++)
            values[i] = vx_point(sample, i)[j * VX_LANES];
        metric->origin[j] = (float)vx_median(values, n);
    }
    find_root(metric);
    for (size_t i = 0; i < sample.n && n_apart < CALIBRATION_POINTS; i++) {
        for (size_t j = 0; j < metric->d; j++)
            metric->work[j] = vx_point(sample, i)[j * VX_LANES] - metric->origin[j];
        multiply(metric, metric->work);
        values[n_apart] = cblas_dnrm2((int)metric->d, metric->work, 1);
        n_apart += values[n_apart] > 0;
    }
    int exponent = n_apart > 0 ? ilogb(vx_median(values, n_apart)) : 0;
    metric->scale = ldexp(1, exponent < -100 ? 100 : -exponent);
}

/* Takes a direction out of the orthogonal projector `p`. */
static void exclude(double *p, size_t d, const double *direction, double *work)
{
    int n = (int)d;
    cblas_dgemv(CblasRowMajor, CblasNoTrans, n, n, 1, p, n, direction, 1, 0, work, 1);
    double length = cblas_dnrm2(n, work, 1);
    if (length > 1e-6 * cblas_dnrm2(n, direction, 1))
        cblas_dger(CblasRowMajor, n, n, -1 / (length * length), work, 1, work, 1, p, n);
}

/* Points lie in the range of B P, where P projects onto the coefficients that a fit can give. */
static vx_status find_directions(vx_context *ctx, vx_metric *metric)
{
    const vx_plan *plan = metric->plan;
    const vx_basis_spec *spec = &plan->basis.spec;
    size_t d = metric->d;
    double *p = metric->directions.work, *moment = metric->work + d;
    for (size_t i = 0; i < d * d; i++)
        p[i] = i % (d + 1) == 0;
    for (size_t e = 0; e < d - plan->rank; e++)
        exclude(p, d, plan->eigen.vectors + e * d, metric->work);

    /* A line is not among the Fourier curves, so removing it leaves them free. */
    const bool fixed[2] = {metric->is_centred,
                           spec->detrend != VX_DETREND_NONE && spec->type != VX_FOURIER};
    for (size_t m = 0; m < 2; m++) {
        for (size_t j = 0; j < d; j++)
            moment[j] = plan->trend[j].remove[m];
        if (fixed[m])
            exclude(p, d, moment, metric->work);
    }
    for (size_t i = 0; i < d; i++)
        multiply(metric, p + i * d);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)d, (int)d, 1, p, (int)d, 0,
                metric->directions.vectors, (int)d);
    VX_TRY(vx_eigen_solve(ctx, &metric->directions, d));
    metric->rank = vx_max(1, d - vx_eigen_nullity(&metric->directions, d, NULL_TOLERANCE));
    return VOXCLUST_OK;
}

vx_status vx_metric_factor(vx_context *ctx, vx_metric *metric)
{
    find_root(metric);
    for (size_t i = 0; i < metric->d * metric->width; i++)
        metric->band[i] = (float)(metric->root[i] * metric->scale);
    for (size_t j = 0; j < metric->d; j++)
        metric->shift[j] = (float)metric->origin[j];
    return find_directions(ctx, metric);
}

void vx_metric_apply(const vx_context *ctx, const vx_metric *metric, vx_points points, float *spare)
{
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        float *panel = vx_point(points, i);
        memcpy(spare, panel, metric->d * VX_LANES * sizeof *spare);
        ctx->kernels->transform(spare, VX_LANES, metric->shift, metric->band, metric->width,
                                metric->d, panel);
    }
}

/* For curves B'B is X'X, so the Moore-Penrose inverse of B is that of X'X times B'. */
void vx_metric_invert(const vx_metric *metric, const float *point, double *coefficients)
{
    size_t d = metric->d;
    if (metric->kind->weight) {
        for (size_t j = 0; j < d; j++)
            coefficients[j] =
                metric->origin[j] +
                (metric->root[j] != 0 ? point[j] / metric->scale / metric->root[j] : 0);
        return;
    }
    double *y = metric->work, *sums = metric->work + d;
    memcpy(y, metric->origin, d * sizeof *y);
    memset(sums, 0, d * sizeof *sums);
    multiply(metric, y);
    for (size_t i = 0; i < d; i++)
        for (size_t s = 0; s < metric->width && i + s < d; s++)
            sums[i + s] += metric->root[i * metric->width + s] * (y[i] + point[i] / metric->scale);
    cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)d, (int)d, 1, metric->plan->inverse, (int)d, sums,
                1, 0, coefficients, 1);
}
