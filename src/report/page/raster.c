#include "report/page/raster.h"

#include <math.h>

#include "report/page/plot.h"

/* A curve looks exact with four bins for each of its functions, and keeps its shape with one. */
enum { FINEST = 4, USUAL_VALUES = 1 << 22, MAX_VALUES = 1 << 25, MAX_BINS = 4096 };

void vx_raster_allocate(vx_arena *arena, const vx_roster *roster, size_t d, vx_raster *raster)
{
    size_t n = roster->n_cells, divisor = vx_max(n, 1);
    size_t n_bins =
        vx_min(vx_max(vx_min(FINEST * d, USUAL_VALUES / divisor), d), MAX_VALUES / divisor);
    *raster =
        (vx_raster){.n_cells = n, .n_bins = vx_min(n_bins, vx_min(roster->n_frames, MAX_BINS))};
    raster->times = VX_NEW(arena, double, raster->n_bins);
    raster->codes = VX_NEW(arena, unsigned char, n * raster->n_bins);
    raster->rows = VX_NEW(arena, struct vx_raster_row, n);
    raster->order = VX_NEW(arena, uint32_t, n);
}

/* In place, since no bin starts before its own number. */
static void average_bins(float *values, size_t n_frames, size_t n_bins)
{
    for (size_t b = 0, f = 0; b < n_bins; b++) {
        size_t first = f, end = vx_bin_start(b + 1, n_bins, n_frames);
        float sum = 0;
        for (; f < end; f++)
            sum += values[f];
        values[b] = isfinite(sum) ? sum / (float)(end - first) : 0;
    }
}

static struct vx_raster_row encode(const float *values, size_t n, unsigned char *codes)
{
    vx_interval range = vx_interval_of(values, n);
    double scale = range.to > range.from ? UINT8_MAX / (range.to - range.from) : 0;
    uint64_t sum = 0, squares = 0;
    for (size_t b = 0; b < n; b++) {
        codes[b] = (unsigned char)((values[b] - range.from) * scale + 0.5);
        sum += codes[b];
        squares += (uint64_t)codes[b] * codes[b];
    }
    return (struct vx_raster_row){(float)range.from, (float)range.to, (float)sum / (float)n,
                                  sqrtf((float)(n * squares - sum * sum)) / (float)n};
}

void vx_bin_times(const vx_roster *roster, size_t n_bins, double *times)
{
    for (size_t b = 0; b < n_bins; b++)
        times[b] = (roster->times[vx_bin_start(b, n_bins, roster->n_frames)] +
                    roster->times[vx_bin_start(b + 1, n_bins, roster->n_frames) - 1]) /
                   2;
}

vx_status vx_raster_read(vx_context *ctx, vx_file traces, const vx_roster *roster,
                         vx_raster *raster)
{
    size_t n_bins = raster->n_bins, n_frames = roster->n_frames;
    vx_bin_times(roster, n_bins, raster->times);
    for (size_t i = 0; i < raster->n_cells; i++) {
        VX_TRY(vx_roster_read_trace(ctx, traces, roster, i));
        average_bins(roster->trace, n_frames, n_bins);
        raster->rows[i] = encode(roster->trace, n_bins, raster->codes + i * n_bins);
    }
    return VOXCLUST_OK;
}
