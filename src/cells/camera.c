/* Shot noise has a variance that is proportional to the light. So the line through the voxels'
 * variances against their means meets 0 at the dark level, or a little under it by the read noise.
 */
#include "cells/camera.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "base/select.h"
#include "store/chunk.h"

enum {
    SAMPLE = 1 << 14,
    CHUNKS = 64,
    BINS = 12,
    LINE_BINS = 9, /* the dimmest, since activity adds to the variance of the brightest */
    DARKEST = 20   /* the dark level is no more than one voxel in this many reads */
};

/* Light this faint, against its noise, would be a hundredth of a photon a frame. */
#define CENTRED 0.1

typedef struct {
    float mean, noise;
} voxel;

typedef struct {
    vx_chunk chunk;
    voxel *voxels;
    double *values;
    size_t n;
} sample;

static sample sample_new(vx_arena *arena, const vx_store_header *header)
{
    sample s = {.chunk = vx_chunk_new(arena, header)};
    s.voxels = VX_NEW(arena, voxel, SAMPLE);
    s.values = VX_NEW(arena, double, SAMPLE);
    return s;
}

uint64_t vx_camera_memory(vx_context *ctx, const vx_store_header *header)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    sample_new(&dry_run, header);
    return dry_run.bytes;
}

/* From some of the chunks that hold fitted voxels, evenly spread. */
static vx_status draw(const vx_store *store, sample *s)
{
    size_t rows = store->header.chunk_rows;
    uint64_t n_useful = 0, seen = 0;
    for (uint64_t c = 0; c < store->n_chunks; c++)
        n_useful += vx_seal_fitted(&store->seals[c]) > 0;
    uint64_t chunk_step = vx_div_up(n_useful, CHUNKS);
    uint64_t step = vx_div_up(vx_store_fitted(store) / vx_max(chunk_step, 1), SAMPLE) | 1;
    for (uint64_t c = 0, i = 0; c < store->n_chunks; c++) {
        if (vx_seal_fitted(&store->seals[c]) == 0 || i++ % chunk_step != 0)
            continue;
        VX_TRY(vx_chunk_read_summary(store, c, &s->chunk));
        for (size_t row = 0; row < vx_store_rows(store, c) && s->n < SAMPLE; row++) {
            const voxel one = {s->chunk.summary[VX_MEAN * rows + row],
                               s->chunk.summary[VX_NOISE * rows + row]};
            if (one.noise > 0 && isfinite(one.mean) && seen++ % step == 0)
                s->voxels[s->n++] = one;
        }
    }
    return VOXCLUST_OK;
}

static int compare_means(const void *first, const void *second)
{
    const voxel *a = first, *b = second;
    if (a->mean != b->mean)
        return a->mean < b->mean ? -1 : 1;
    return (a->noise > b->noise) - (a->noise < b->noise);
}

static double median_noise(const sample *s, size_t begin, size_t end)
{
    for (size_t i = begin; i < end; i++)
        s->values[i - begin] = s->voxels[i].noise;
    return vx_median(s->values, end - begin);
}

/* By least squares through the medians of bins. 0 unless those lie on a rising line. */
static double find_intercept(const sample *s)
{
    double x[LINE_BINS], y[LINE_BINS], mean_x = 0, mean_y = 0, xx = 0, xy = 0, yy = 0;
    for (size_t b = 0; b < LINE_BINS; b++) {
        size_t begin = s->n * b / BINS, end = s->n * (b + 1) / BINS;
        x[b] = s->voxels[(begin + end) / 2].mean;
        y[b] = pow(median_noise(s, begin, end), 2);
        mean_x += x[b] / LINE_BINS;
        mean_y += y[b] / LINE_BINS;
    }
    for (size_t b = 0; b < LINE_BINS; b++) {
        xx += (x[b] - mean_x) * (x[b] - mean_x);
        xy += (x[b] - mean_x) * (y[b] - mean_y);
        yy += (y[b] - mean_y) * (y[b] - mean_y);
    }
    return xy > 0.95 * sqrt(xx * yy) ? mean_x - mean_y * xx / xy : 0;
}

vx_status vx_camera_measure(const vx_store *store, vx_calibration *calibration)
{
    vx_arena arena = vx_arena_new(store->ctx);
    sample s = sample_new(&arena, &store->header);
    vx_status status = arena.status == VOXCLUST_OK ? draw(store, &s) : arena.status;
    calibration->noise = 1;
    calibration->dark = 0;
    if (status == VOXCLUST_OK && s.n > 0) {
        qsort(s.voxels, s.n, sizeof *s.voxels, compare_means);
        calibration->noise = fmax(median_noise(&s, 0, s.n), FLT_MIN / FLT_EPSILON);
        calibration->is_centred = fabsf(s.voxels[s.n / 2].mean) < CENTRED * calibration->noise;
        double intercept = s.n >= 10 * (size_t)BINS ? find_intercept(&s) : 0;
        calibration->dark = fmin(fmax(intercept, 0), s.voxels[s.n / DARKEST].mean);
    }
    vx_arena_free(&arena);
    return status;
}
