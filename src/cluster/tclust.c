#include "cluster/tclust.h"

#include <float.h>
#include <math.h>
#include <string.h>

uint64_t vx_kept_count(uint64_t n, double alpha)
{
    uint64_t trimmed = (uint64_t)ceil((double)n * alpha * (1 - 8 * DBL_EPSILON));
    return trimmed < n ? n - trimmed : 1;
}

void vx_assign(const vx_kernels *kernels, vx_points points, const float *centres, size_t k,
               float *distance, uint32_t *label)
{
    for (size_t i = 0; i < points.n; i += VX_LANES)
        kernels->nearest(vx_point(points, i), points.d, centres, k, distance + i, label + i);
}

double vx_move_centres(const double *sums, const double *counts, size_t k, size_t d, float *centres)
{
    double gain = 0;
    for (size_t c = 0; c < k; c++) {
        for (size_t j = c * d; counts[c] > 0 && j < (c + 1) * d; j++) {
            float mean = (float)(sums[j] / counts[c]);
            double move = (double)mean - centres[j];
            gain += counts[c] * move * move;
            centres[j] = mean;
        }
    }
    return gain;
}

vx_tclust vx_tclust_new(vx_arena *arena, size_t n, size_t k, size_t d)
{
    vx_tclust work = {.kernels = arena->ctx->kernels};
    work.distance = VX_NEW(arena, float, vx_padded(n));
    work.label = VX_NEW(arena, uint32_t, vx_padded(n));
    work.member = VX_NEW(arena, uint32_t, n);
    work.sums = VX_NEW(arena, double, k *d);
    work.counts = VX_NEW(arena, double, k);
    return work;
}

static void add_point(vx_tclust *work, vx_points points, size_t i, size_t c, double sign)
{
    const float *point = vx_point(points, i);
    double *sums = work->sums + c * points.d;
    for (size_t j = 0; j < points.d; j++)
        sums[j] += sign * point[j * VX_LANES];
    work->counts[c] += sign;
    if (work->counts[c] == 0)
        memset(sums, 0, points.d * sizeof *sums); /* or its rounding would stay for good */
}

/* Few points change sides in a step, so only those are moved between the sums. */
static size_t update_sums(vx_tclust *work, vx_points points, vx_cut cut)
{
    size_t n_changed = 0;
    for (size_t i = 0; i < points.n; i++) {
        uint32_t member = vx_cut_keeps(&cut, work->distance[i]) ? work->label[i] + 1 : 0;
        if (member == work->member[i])
            continue;
        if (work->member[i])
            add_point(work, points, i, work->member[i] - 1, -1);
        if (member)
            add_point(work, points, i, member - 1, 1);
        work->member[i] = member;
        n_changed++;
    }
    return n_changed;
}

static double kept_squares(const float *distance, size_t n, vx_cut cut)
{
    double sum = (double)cut.ties * cut.value;
    for (size_t i = 0; i < n; i++)
        sum += distance[i] < cut.value ? distance[i] : 0;
    return sum;
}

double vx_tclust_run(vx_tclust *work, vx_points points, float *centres, size_t k,
                     vx_tclust_options options)
{
    size_t n_kept = vx_kept_count(points.n, options.alpha);
    memset(work->member, 0, points.n * sizeof *work->member);
    memset(work->sums, 0, k * points.d * sizeof *work->sums);
    memset(work->counts, 0, k * sizeof *work->counts);
    bool settled = false;
    for (size_t step = 0;; step++) {
        vx_assign(work->kernels, points, centres, k, work->distance, work->label);
        vx_cut cut = vx_select(work->distance, points.n, n_kept);
        double squares = kept_squares(work->distance, points.n, cut);
        if (settled || step == options.max_steps || update_sums(work, points, cut) == 0)
            return squares;
        double gain = vx_move_centres(work->sums, work->counts, k, points.d, centres);
        settled = gain <= options.tolerance * squares;
    }
}
