#include "features/normalise.h"

#include <math.h>

#include "store/chunk.h"

enum { BISECTIONS = 16 };

/* A curve that varies by less than this share of its level holds only rounding. */
#define FLAT 1e-6F

vx_normaliser vx_normaliser_new(vx_arena *arena, const vx_plan *plan, vx_dff dff)
{
    size_t d = plan->basis.spec.d, size = d * plan->basis.width;
    vx_normaliser normaliser = {.kernels = arena->ctx->kernels, .plan = plan, .dff = dff};
    double *root = VX_NEW(arena, double, size + d);
    normaliser.root = VX_NEW(arena, float, size);
    normaliser.zeros = VX_NEW(arena, float, d);
    if (!normaliser.zeros)
        return normaliser;
    vx_basis_root(&plan->basis, root, root + size);
    for (size_t i = 0; i < size; i++)
        normaliser.root[i] = (float)root[i];
    return normaliser;
}

/* Each curve becomes (curve - shift) * factor. */
static void rescale(const vx_plan *plan, float *panel, const double *shift, const double *factor)
{
    for (size_t j = 0; j < plan->basis.spec.d; j++, panel += VX_LANES) {
        for (size_t l = 0; l < VX_LANES; l++) {
            double x = (panel[l] - plan->level[j] * shift[l]) * factor[l];
            panel[l] = (float)(x < -1e30 ? -1e30 : x > 1e30 ? 1e30 : x);
        }
    }
}

static void find_means(const vx_plan *plan, const float *panel, double *mean)
{
    for (size_t j = 0; j < plan->basis.spec.d; j++) {
        double weight = plan->trend[j].remove[0] / (double)plan->basis.spec.n_frames;
        for (size_t l = 0; l < VX_LANES; l++)
            mean[l] += weight * panel[j * VX_LANES + l];
    }
}

/* The curves at n evenly spread frames, as [n][VX_LANES]. */
static void evaluate(const vx_basis *basis, const float *restrict panel, size_t n,
                     float *restrict values)
{
    for (size_t i = 0; i < n; i++, values += VX_LANES) {
        size_t f = (2 * i + 1) * basis->spec.n_frames / (2 * n);
        for (size_t l = 0; l < VX_LANES; l++)
            values[l] = 0;
        for (size_t s = 0; s < basis->width; s++) {
            float weight = (float)basis->values[f * basis->width + s];
            for (size_t l = 0; l < VX_LANES; l++)
                values[l] += weight * panel[(basis->first[f] + s) * VX_LANES + l];
        }
    }
}

/* By bisection, which unlike sorting treats all the lanes at once. */
static void find_percentiles(const float *values, size_t n, double percentile, double *result)
{
    float low[VX_LANES], high[VX_LANES];
    uint32_t rank = (uint32_t)fmax(1, ceil(percentile * (double)n / 100));
    for (size_t l = 0; l < VX_LANES; l++)
        low[l] = high[l] = values[l];
    for (const float *row = values; row < values + n * VX_LANES; row += VX_LANES) {
        for (size_t l = 0; l < VX_LANES; l++) {
            low[l] = row[l] < low[l] ? row[l] : low[l];
            high[l] = row[l] > high[l] ? row[l] : high[l];
        }
    }
    for (int round = 0; round < BISECTIONS; round++) {
        float middle[VX_LANES];
        uint32_t n_below[VX_LANES] = {0};
        for (size_t l = 0; l < VX_LANES; l++)
            middle[l] = low[l] / 2 + high[l] / 2;
        for (const float *row = values; row < values + n * VX_LANES; row += VX_LANES)
            for (size_t l = 0; l < VX_LANES; l++)
                n_below[l] += row[l] <= middle[l];
        for (size_t l = 0; l < VX_LANES; l++)
            *(n_below[l] >= rank ? &high[l] : &low[l]) = middle[l];
    }
    for (size_t l = 0; l < VX_LANES; l++)
        result[l] = high[l];
}

/* The summary's mean is the voxel's own, whether or not the fit left it in the curve. */
static void to_dff(const vx_normaliser *n, float *panel, float summary[][VX_LANES], float *spare)
{
    const vx_basis *basis = &n->plan->basis;
    double mean[VX_LANES] = {0}, percentiles[VX_LANES], factor[VX_LANES];
    const double *baseline = n->dff.percentile < 0 ? mean : percentiles;
    find_means(n->plan, panel, mean);
    if (baseline == percentiles) {
        size_t n_values = vx_min(basis->spec.d, basis->spec.n_frames);
        evaluate(basis, panel, n_values, spare);
        find_percentiles(spare, n_values, n->dff.percentile, percentiles);
    }
    for (size_t l = 0; l < VX_LANES; l++) {
        double light = summary[VX_MEAN][l] + (baseline[l] - mean[l]) - n->dff.offset;
        factor[l] = 1 / fmax(light, fmax(n->floor, summary[VX_NOISE][l]));
    }
    rescale(n->plan, panel, baseline, factor);
}

/* A first scaling brings the coefficients near 1, so that their squares stay within range. */
static void to_unit_length(const vx_normaliser *n, float *panel, const float *level, float *spare)
{
    const vx_plan *plan = n->plan;
    size_t d = plan->basis.spec.d;
    double mean[VX_LANES] = {0}, size[VX_LANES] = {0}, factor[VX_LANES];
    find_means(plan, panel, mean);
    for (size_t j = 0; j < d; j++) {
        for (size_t l = 0; l < VX_LANES; l++) {
            double x = fabs(panel[j * VX_LANES + l] - plan->level[j] * mean[l]);
            size[l] = x > size[l] ? x : size[l];
        }
    }
    for (size_t l = 0; l < VX_LANES; l++)
        factor[l] = size[l] > FLAT * fabsf(level[l]) ? 1 / size[l] : 0;
    rescale(plan, panel, mean, factor);

    float squares[VX_LANES] = {0};
    n->kernels->transform(panel, VX_LANES, n->zeros, n->root, plan->basis.width, d, spare);
    for (size_t j = 0; j < d; j++)
        for (size_t l = 0; l < VX_LANES; l++)
            squares[l] += spare[j * VX_LANES + l] * spare[j * VX_LANES + l];
    for (size_t l = 0; l < VX_LANES; l++)
        squares[l] = squares[l] > 0 ? 1 / sqrtf(squares[l]) : 0;
    for (size_t j = 0; j < d; j++)
        for (size_t l = 0; l < VX_LANES; l++)
            panel[j * VX_LANES + l] *= squares[l];
}

void vx_normalise(const vx_normaliser *normaliser, const float *summaries, size_t chunk_rows,
                  const uint32_t *rows, vx_points points, float *spare)
{
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        float summary[VX_N_SUMMARIES][VX_LANES];
        for (size_t l = 0; l < VX_LANES; l++)
            for (size_t s = 0; s < VX_N_SUMMARIES; s++)
                summary[s][l] = summaries[s * chunk_rows + rows[i + l < points.n ? i + l : i]];
        if (normaliser->dff.wanted)
            to_dff(normaliser, vx_point(points, i), summary, spare);
        else
            to_unit_length(normaliser, vx_point(points, i), summary[VX_MEAN], spare);
    }
}
