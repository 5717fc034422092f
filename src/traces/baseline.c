#include "traces/baseline.h"

#include <math.h>
#include <string.h>

enum {
    WINDOW_BINS = 100, /* at most */
    STEPS = 4,         /* from one window to the first that does not overlap it */
    LOW_PART = 5,      /* the baseline is the level that one bin in this many lies under */
    FLOOR_PART = 20,
    LEAST_PART = 10 /* F is at least the mean over this, so that a dark cell does not blow up */
};

/* Activity in a window moves its level by about this share of the way from the lowest bins, one in
 * FLOOR_PART, up to that level. */
#define LEVEL_ERROR 0.75F

/* Noise alone puts that level this many of its standard deviations too low. */
#define LOW_Z 0.8416F

vx_baseline vx_baseline_new(vx_arena *arena, size_t n_frames, size_t window)
{
    window = vx_min(window, n_frames);
    vx_baseline b = {.n_frames = n_frames, .bin_frames = vx_div_up(window, WINDOW_BINS)};
    b.n_bins = vx_div_up(n_frames, b.bin_frames);
    b.window_bins = vx_div_up(window, b.bin_frames);
    b.n_windows = 1 + vx_div_up(b.n_bins - b.window_bins, vx_div_up(b.window_bins, STEPS));
    b.bins = VX_NEW(arena, float, b.n_bins);
    b.window = VX_NEW(arena, float, 2 * b.n_bins);
    b.levels = VX_NEW(arena, float, b.n_windows);
    return b;
}

static void average_bins(const vx_baseline *b, const float *values)
{
    for (size_t i = 0; i < b->n_bins; i++) {
        float sum = 0, count = 0;
        for (size_t f = i * b->bin_frames; f < vx_min((i + 1) * b->bin_frames, b->n_frames); f++) {
            sum += isnan(values[f]) ? 0 : values[f];
            count += isnan(values[f]) ? 0 : 1;
        }
        b->bins[i] = count > 0 ? sum / count : NAN;
    }
}

/* The value with `rank` others before it. It parts them without a branch, since noise would defeat
 * any prediction. `spare` has room for n, and both arrays are spoilt. */
static float select_rank(float *values, float *spare, size_t n, size_t rank)
{
    for (;;) {
        float pivot = values[n / 2];
        size_t n_below = 0, n_above = 0;
        for (size_t i = 0; i < n; i++) {
            float value = values[i];
            values[n_below] = spare[n_above] = value;
            n_below += value < pivot;
            n_above += value > pivot;
        }
        if (rank >= n_below && rank < n - n_above)
            return pivot;
        if (rank < n_below) {
            n = n_below;
            continue;
        }
        float *above = spare;
        spare = values;
        values = above;
        rank -= n - n_above;
        n = n_above;
    }
}

static size_t window_start(const vx_baseline *b, size_t w)
{
    return w == 0 ? 0 : w * (b->n_bins - b->window_bins) / (b->n_windows - 1);
}

/* A window that is mostly a hole takes the level of the one before it, or else of the first that
 * has one. */
static void find_levels(const vx_baseline *b, float noise)
{
    size_t n_leading = 0;
    for (size_t w = 0; w < b->n_windows; w++) {
        const float *bins = b->bins + window_start(b, w);
        size_t n = 0;
        for (size_t i = 0; i < b->window_bins; i++) {
            b->window[n] = bins[i];
            n += isnan(bins[i]) ? 0 : 1;
        }
        if (STEPS * n < b->window_bins) {
            b->levels[w] = w > 0 ? b->levels[w - 1] : 0;
            n_leading += n_leading == w;
            continue;
        }
        b->levels[w] = select_rank(b->window, b->window + b->window_bins, n, n / LOW_PART) +
                       LOW_Z * noise / sqrtf((float)b->bin_frames);
    }
    for (size_t w = 0; w < n_leading && n_leading < b->n_windows; w++)
        b->levels[w] = b->levels[n_leading];
}

static size_t middle_frame(const vx_baseline *b, size_t w)
{
    return vx_min((2 * window_start(b, w) + b->window_bins) * b->bin_frames / 2, b->n_frames);
}

static float slope_between(const vx_baseline *b, size_t first, size_t last)
{
    size_t n = middle_frame(b, last) - middle_frame(b, first);
    return n > 0 ? (b->levels[last] - b->levels[first]) / (float)n : 0;
}

/* A straight piece of the baseline. */
typedef struct {
    size_t begin, end; /* frames */
    float level, slope;
} piece;

/* Piece w ends at the middle of window w. Beyond the outer windows' middles the baseline goes on at
 * its slope over the whole recording, as bleaching would have it. */
static piece piece_of(const vx_baseline *b, size_t w)
{
    size_t last = b->n_windows - 1;
    float trend = STEPS / 2 <= last ? slope_between(b, 0, last) : 0;
    if (w == 0)
        return (piece){0, middle_frame(b, 0), b->levels[0] - trend * (float)middle_frame(b, 0),
                       trend};
    if (w > last)
        return (piece){middle_frame(b, last), b->n_frames, b->levels[last], trend};
    return (piece){middle_frame(b, w - 1), middle_frame(b, w), b->levels[w - 1],
                   slope_between(b, w - 1, w)};
}

/* Leaves the bins that are no holes, less the baseline, at the start of b->bins. */
static size_t flatten_bins(const vx_baseline *b)
{
    size_t n = 0, i = 0;
    for (size_t w = 0; w <= b->n_windows; w++) {
        const piece p = piece_of(b, w);
        for (size_t f; i < b->n_bins && (f = i * b->bin_frames + b->bin_frames / 2) < p.end; i++) {
            b->bins[n] = b->bins[i] - p.level - p.slope * (float)(f - p.begin);
            n += isnan(b->bins[n]) ? 0 : 1;
        }
    }
    return n;
}

static float low_bin(const vx_baseline *b, size_t n, size_t part)
{
    memcpy(b->window, b->bins, n * sizeof *b->bins);
    return select_rank(b->window, b->window + n, n, n / part);
}

/* Levels that differ by no more than their error are made equal, and those that differ by half as
 * much again are nearly left alone, as are all if the field drifts by that much. */
static void steady_levels(const vx_baseline *b, float drift)
{
    size_t n = flatten_bins(b);
    float mean = 0, variance = 0;
    for (size_t w = 0; w < b->n_windows; w++)
        mean += b->levels[w] / (float)b->n_windows;
    for (size_t w = 0; w < b->n_windows; w++)
        variance += (b->levels[w] - mean) * (b->levels[w] - mean) / (float)b->n_windows;
    if (n == 0 || !(variance > 0))
        return;
    float error = LEVEL_ERROR * (low_bin(b, n, LOW_PART) - low_bin(b, n, FLOOR_PART));
    /* Windows that overlap share their error. */
    float apart = fminf((float)(b->n_bins - b->window_bins) / (float)(2 * b->window_bins), 1);
    float chance = error * error / fmaxf(variance / apart, drift * drift),
          kept = fmaxf(1 - powf(chance, 4), 0);
    for (size_t w = 0; w < b->n_windows; w++)
        b->levels[w] = mean + kept * (b->levels[w] - mean);
}

static void divide(vx_light light, piece p, float *values)
{
    float least = fmaxf(light.mean / LEAST_PART, light.noise);
    for (int32_t f = 0; f < (int32_t)(p.end - p.begin); f++) {
        float baseline = p.level + p.slope * (float)f, rest = light.mean + baseline;
        rest = light.is_centred ? 1 : rest > least ? rest : least;
        values[f] = (values[f] - baseline) / rest;
    }
}

void vx_baseline_divide(const vx_baseline *b, vx_light light, float *values)
{
    average_bins(b, values);
    find_levels(b, light.noise);
    steady_levels(b, light.drift);
    for (size_t w = 0; w <= b->n_windows; w++) {
        const piece p = piece_of(b, w);
        divide(light, p, values + p.begin);
    }
}
