#include "kmeans/tclust.h"

#include <float.h>
#include <math.h>
#include <string.h>

uint64_t vx_kept_count(uint64_t n, double alpha)
{
    uint64_t trimmed = (uint64_t)ceil((double)n * alpha * (1 - 8 * DBL_EPSILON));
    return trimmed < n ? n - trimmed : 1;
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
    vx_tclust work = {.ctx = arena->ctx, .kernels = arena->ctx->kernels};
    work.distance = VX_NEW(arena, float, vx_padded(n));
    work.label = VX_NEW(arena, uint32_t, vx_padded(n));
    work.member = VX_NEW(arena, uint32_t, n);
    work.sums = VX_NEW(arena, double, k *d);
    work.counts = VX_NEW(arena, double, k);
    work.rows = VX_NEW(arena, float, VX_LANES *d);
    return work;
}

static void move_row(vx_tclust *work, const float *row, size_t d, uint32_t from, uint32_t to)
{
    if (to) {
        work->kernels->accumulate(work->sums + (to - 1) * d, row, d);
        work->counts[to - 1]++;
    }
    if (!from)
        return;
    double *sums = work->sums + (from - 1) * d;
    work->kernels->deduct(sums, row, d);
    if (--work->counts[from - 1] == 0)
        memset(sums, 0, d * sizeof *sums); /* or its rounding would stay for good */
}

/* After the first step few points change sides, so only those are moved between the sums. */
static size_t update_sums(vx_tclust *work, vx_points points, vx_cut cut)
{
    enum { WORTH_TRANSPOSING = 12 };
    size_t total = 0, d = points.d;
    for (size_t first = 0; first < points.n; first += VX_LANES) {
        uint32_t changed[VX_LANES], was[VX_LANES], n = 0;
        for (size_t i = first; i < vx_min(points.n, first + VX_LANES); i++) {
            was[n] = work->member[i];
            changed[n] = (uint32_t)(i - first);
            work->member[i] = vx_cut_keeps(&cut, work->distance[i]) * (work->label[i] + 1);
            n += was[n] != work->member[i];
        }
        bool transposes = !points.rows && n >= WORTH_TRANSPOSING;
        if (transposes)
            work->kernels->transpose(vx_point(points, first), d, work->rows);
        for (size_t c = 0; c < n; c++) {
            float *row = (points.rows ? points.rows + first * d : work->rows) + changed[c] * d;
            if (!points.rows && !transposes)
                vx_point_copy(points, first + changed[c], row);
            move_row(work, row, d, was[c], work->member[first + changed[c]]);
        }
        total += n;
    }
    return total;
}

static double kept_squares(const float *distance, size_t n, vx_cut cut)
{
    enum { WAYS = 8 }; /* sums side by side, which the compiler can make one vector */
    double sums[WAYS] = {0}, total = (double)cut.ties * cut.value;
    size_t i = 0;
    for (; i + WAYS <= n; i += WAYS)
        for (size_t w = 0; w < WAYS; w++)
            sums[w] += distance[i + w] < cut.value ? distance[i + w] : 0;
    for (; i < n; i++)
        total += distance[i] < cut.value ? distance[i] : 0;
    for (size_t w = 0; w < WAYS; w++)
        total += sums[w];
    return total;
}

double vx_tclust_run(vx_tclust *work, vx_points points, float *centres, size_t k,
                     vx_tclust_options options)
{
    vx_assign(work->kernels, points, centres, k, work->distance, work->label);
    return vx_tclust_continue(work, points, centres, k, options);
}

double vx_tclust_continue(vx_tclust *work, vx_points points, float *centres, size_t k,
                          vx_tclust_options options)
{
    size_t n_kept = vx_kept_count(points.n, options.alpha);
    memset(work->member, 0, points.n * sizeof *work->member);
    memset(work->sums, 0, k * points.d * sizeof *work->sums);
    memset(work->counts, 0, k * sizeof *work->counts);
    if (options.pruning)
        vx_pruning_make(options.pruning, points, centres, k, n_kept, work->distance);
    bool converged = false;
    for (size_t step = 0;; step++) {
        vx_cut cut = vx_select(work->distance, points.n, n_kept);
        double squares = kept_squares(work->distance, points.n, cut);
        if (converged || step == options.max_steps || update_sums(work, points, cut) == 0)
            return squares;
        double gain = vx_move_centres(work->sums, work->counts, k, points.d, centres);
        converged = gain <= options.tolerance * squares || vx_poll(work->ctx) != VOXCLUST_OK;
        if (options.pruning)
            vx_pruning_assign(options.pruning, points, centres, k, n_kept, work->distance,
                              work->label);
        else
            vx_assign(work->kernels, points, centres, k, work->distance, work->label);
    }
}
