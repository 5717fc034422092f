#include "traces/baseline.h"

#include <math.h>

enum {
    WINDOW_BINS = 100, /* at most */
    STEPS = 4,         /* from one window to the first that does not overlap it */
    LOW_PART = 5,      /* the baseline is the level that one bin in this many lies under */
    LEAST_PART = 10    /* F is at least the mean over this, so that a dark cell does not blow up */
};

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
    b.window = VX_NEW(arena, float, 2 * b.window_bins);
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

static void divide(vx_light light, float level, float slope, size_t n, float *values)
{
    float least = fmaxf(light.mean / LEAST_PART, light.noise);
    for (size_t f = 0; f < n; f++) {
        float baseline = level + slope * (float)(int32_t)f, rest = light.mean + baseline;
        rest = light.is_centred ? 1 : rest > least ? rest : least;
        values[f] = (values[f] - baseline) / rest;
    }
}

static float slope_between(const vx_baseline *b, size_t first, size_t last)
{
    size_t n = middle_frame(b, last) - middle_frame(b, first);
    return n > 0 ? (b->levels[last] - b->levels[first]) / (float)n : 0;
}

/* Beyond the outer windows' middles the baseline goes on at its slope over the whole recording,
 * as bleaching would have it. */
void vx_baseline_divide(const vx_baseline *b, vx_light light, float *values)
{
    size_t last = b->n_windows - 1, begin = middle_frame(b, 0), end = middle_frame(b, last);
    average_bins(b, values);
    find_levels(b, light.noise);
    float trend = STEPS / 2 <= last ? slope_between(b, 0, last) : 0;
    divide(light, b->levels[0] - trend * (float)begin, trend, begin, values);
    for (size_t w = 0; w < last; w++)
        divide(light, b->levels[w], slope_between(b, w, w + 1),
               middle_frame(b, w + 1) - middle_frame(b, w), values + middle_frame(b, w));
    divide(light, b->levels[last], trend, b->n_frames - end, values + end);
}
