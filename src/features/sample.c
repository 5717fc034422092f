#include "features/sample.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "features/nullspace.h"

enum { FULLEST_PART = 10 };

typedef struct {
    vx_blocks *blocks;
    vx_points sample;
    uint32_t *gap_frames;
    uint64_t seed;
    bool needs_moments;
    double *moments; /* as in a result */
} drawing;

/* A result is [d] means, [d] sums of squares about them, and the count. This adds a group to
 * column j (Chan, Golub and LeVeque). */
static void add_group(double *moments, size_t d, size_t j, double n, double mean, double squares)
{
    double before = moments[2 * d], shift = mean - moments[j];
    moments[j] += shift * n / (before + n);
    moments[d + j] += squares + shift * shift * before * n / (before + n);
}

static void add_moments(vx_points points, double *moments)
{
    for (size_t j = 0; j < points.d; j++) {
        double origin = points.panels[j * VX_LANES], sums[VX_LANES] = {0}, squares[VX_LANES] = {0};
        for (size_t i = 0; i < points.n; i += VX_LANES) {
            const float *values = vx_point(points, i) + j * VX_LANES;
            for (size_t l = 0; l < vx_min(VX_LANES, points.n - i); l++) {
                sums[l] += values[l] - origin;
                squares[l] += (values[l] - origin) * (values[l] - origin);
            }
        }
        for (size_t l = 1; l < VX_LANES; l++) {
            sums[0] += sums[l];
            squares[0] += squares[l];
        }
        double n = (double)points.n;
        add_group(moments, points.d, j, n, origin + sums[0] / n,
                  squares[0] - sums[0] * sums[0] / n);
    }
    moments[2 * points.d] += (double)points.n;
}

/* The sample is the head of a shuffle of all the points. */
static vx_status draw_from_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const drawing *job = arg;
    const uint64_t *starts = job->blocks->starts;
    const vx_block_reader *reader = &job->blocks->readers[worker];
    vx_points points;
    VX_TRY(vx_blocks_get(job->blocks, block, worker, &points));
    for (size_t i = 0; i < points.n; i++) {
        uint64_t place =
            vx_shuffled(job->seed, starts[job->blocks->store->n_chunks], starts[block] + i);
        if (place >= job->sample.n)
            continue;
        job->gap_frames[place] = reader->gap_frames[reader->rows[i]];
        const float *from = vx_point(points, i);
        float *to = vx_point(job->sample, place);
        for (size_t j = 0; j < points.d; j++)
            to[j * VX_LANES] = from[j * VX_LANES];
    }
    if (job->needs_moments)
        add_moments(points, result);
    return VOXCLUST_OK;
}

static vx_status merge_moments(void *arg, size_t stripe, const void *result)
{
    const drawing *job = arg;
    const double *part = result;
    size_t d = job->sample.d;
    (void)stripe;
    for (size_t j = 0; part[2 * d] > 0 && j < d; j++)
        add_group(job->moments, d, j, part[2 * d], part[j], part[d + j]);
    job->moments[2 * d] += part[2 * d];
    return VOXCLUST_OK;
}

/* Also measures the columns' deviations, unless `deviations` is NULL. */
static vx_status draw(vx_blocks *blocks, uint64_t seed, vx_points sample, uint32_t *gap_frames,
                      double *deviations)
{
    vx_context *ctx = blocks->ctx;
    size_t d = sample.d;
    vx_arena arena = vx_arena_new(ctx);
    drawing job = {blocks,
                   sample,
                   gap_frames,
                   vx_hash(seed, 0),
                   deviations != NULL,
                   VX_NEW(&arena, double, 2 * d + 1)};
    const vx_pass pass = {"sampling", vx_sample_result_size(d), &job, draw_from_block,
                          merge_moments};
    vx_status status = job.moments ? vx_blocks_pass(blocks, &pass) : arena.status;
    for (size_t j = 0; job.moments && deviations && j < d; j++)
        deviations[j] = sqrt(fmax(job.moments[d + j], 0) / fmax(job.moments[2 * d] - 1, 1));
    vx_arena_free(&arena);
    VX_TRY(status);

    vx_allreduce(ctx, sample.panels, vx_padded(sample.n) * d * sizeof(float));
    vx_allreduce(ctx, gap_frames, sample.n * sizeof *gap_frames);
    vx_allreduce(ctx, blocks->fitted,
                 blocks->store->n_chunks * blocks->store->header.chunk_rows / 8);
    for (size_t i = sample.n; i < vx_padded(sample.n); i++)
        for (size_t j = 0; j < d; j++)
            vx_point(sample, i)[j * VX_LANES] = sample.panels[j * VX_LANES];
    return VOXCLUST_OK;
}

vx_status vx_sample_draw(vx_features *features, uint64_t seed, vx_points sample,
                         uint32_t *gap_frames)
{
    return draw(&features->blocks, seed, sample, gap_frames, NULL);
}

vx_status vx_sample_calibrate(vx_features *features, uint64_t seed, vx_points sample,
                              uint32_t *gap_frames)
{
    vx_blocks *blocks = &features->blocks;
    vx_metric *metric = &features->metric;
    VX_TRY(vx_features_measure_floor(features));
    VX_TRY(draw(blocks, seed, sample, gap_frames,
                metric->kind->needs_deviations ? metric->deviations : NULL));
    vx_metric_calibrate(metric, sample);
    VX_TRY(vx_metric_factor(blocks->ctx, metric));
    vx_metric_apply(blocks->ctx, metric, sample, blocks->readers[0].panel);
    if (metric->plan->basis.spec.type == VX_IDENTITY)
        VX_TRY(vx_nullspace_measure(blocks->ctx, metric, sample));
    blocks->metric = metric;
    return VOXCLUST_OK;
}

/* The least value that `count` of n do not exceed. */
static uint32_t order_statistic(const uint32_t *values, size_t n, size_t count)
{
    uint32_t low = 0, high = VX_MAX_FRAMES;
    while (low < high) {
        uint32_t middle = low == 0 ? 0 : low + (high - low) / 2; /* mostly it is 0 */
        size_t within = 0;
        for (size_t i = 0; i < n; i++)
            within += values[i] <= middle;
        if (within >= count)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

size_t vx_sample_prefer_whole(vx_points sample, const uint32_t *gap_frames, size_t least)
{
    uint32_t most = order_statistic(gap_frames, sample.n, vx_max(sample.n / FULLEST_PART, least));
    size_t n = 0;
    for (size_t i = 0; i < sample.n; i++) {
        if (gap_frames[i] > most)
            continue;
        float *from = vx_point(sample, i), *to = vx_point(sample, n++);
        for (size_t j = 0; from != to && j < sample.d * VX_LANES; j += VX_LANES) {
            float displaced = to[j];
            to[j] = from[j];
            from[j] = displaced;
        }
    }
    return n;
}

vx_status vx_count_distinct(vx_context *ctx, vx_points points, size_t limit, size_t *count)
{
    vx_arena arena = vx_arena_new(ctx);
    uint64_t *seen = VX_NEW(&arena, uint64_t, limit);
    *count = 0;
    for (size_t i = 0; seen && i < points.n && *count < limit; i++) {
        uint64_t hash = 0;
        for (size_t j = 0; j < points.d; j++) {
            float value = vx_point(points, i)[j * VX_LANES] + 0; /* which makes -0 into 0 */
            uint32_t bits;
            memcpy(&bits, &value, sizeof bits);
            hash = vx_hash(hash, bits);
        }
        size_t known = 0;
        for (seen[*count] = hash; seen[known] != hash;)
            known++;
        *count += known == *count;
    }
    vx_arena_free(&arena);
    return arena.status;
}
