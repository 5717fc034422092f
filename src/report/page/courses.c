#include "report/page/courses.h"

#include <math.h>
#include <stdio.h>

#include "report/page/raster.h"

enum { MAX_BINS = 2000 };

void vx_courses_allocate(vx_arena *arena, size_t most, size_t n_frames, vx_courses *c)
{
    *c = (vx_courses){.most = most, .n_bins = vx_min(n_frames, MAX_BINS)};
    c->names = vx_alloc(arena, most, sizeof *c->names);
    c->times = VX_NEW(arena, double, c->n_bins);
    c->values = VX_NEW(arena, float, most * c->n_bins);
}

static void read_bins(vx_csv *csv, size_t n_frames, vx_courses *c)
{
    for (size_t b = 0; b < c->n_bins; b++) {
        size_t width =
            vx_bin_start(b + 1, c->n_bins, n_frames) - vx_bin_start(b, c->n_bins, n_frames);
        for (size_t f = 0; f < width && vx_csv_need_row(csv); f++) {
            vx_csv_field(csv);
            for (size_t i = 0; i < c->n; i++)
                c->values[i * c->n_bins + b] += (float)(vx_csv_number(csv) / (double)width);
        }
    }
}

vx_status vx_courses_read(vx_context *ctx, const vx_folder *folder, const char *name,
                          const vx_roster *roster, vx_courses *c)
{
    vx_csv csv;
    vx_csv_open(ctx, folder, name, &csv);
    vx_csv_field(&csv);
    for (; vx_csv_field(&csv); c->n_given++)
        if (c->n < c->most)
            snprintf(c->names[c->n++], VX_FIELD_SIZE, "%s", vx_csv_unguarded(csv.field));
    vx_bin_times(roster, c->n_bins, c->times);
    read_bins(&csv, roster->n_frames, c);
    return vx_csv_close(&csv);
}
