/* The figure of the raster, with the assemblies beside it and the regressors beneath. */
#include "base/select.h"
#include "report/page/figures.h"
#include "report/page/picture.h"

enum {
    WIDTH = 1080,
    LEFT = 130,
    TOP = 16,
    RASTER_WIDTH = 850,
    ROW = 22,
    NAME_LENGTH = 18,
    INK = 0x39445C
};
enum { MOST_ROWS = 800, COLUMNS = VX_PICTURE_SIDE };

#define GAP_BINS 4 /* a time so many usual bins from any is in a gap */

typedef struct {
    vx_picture picture;
    float *scores; /* [rows][COLUMNS]: mean z-scores, or 0 for those below it */
    float *bins;   /* of one row */
} workspace;

static workspace workspace_new(vx_arena *arena, const vx_raster *raster)
{
    size_t n_rows = vx_min(raster->n_cells, MOST_ROWS);
    workspace w = {.picture = vx_picture_new(arena, COLUMNS * n_rows)};
    w.picture.width = COLUMNS;
    w.picture.height = n_rows;
    w.scores = VX_NEW(arena, float, COLUMNS *n_rows);
    w.bins = VX_NEW(arena, float, raster->n_bins);
    return w;
}

uint64_t vx_raster_figure_memory(vx_context *ctx, const vx_raster *raster)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    workspace_new(&dry_run, raster);
    return dry_run.bytes;
}

static void average_rows(const vx_raster *raster, size_t first, size_t end, float *bins)
{
    for (size_t b = 0; b < raster->n_bins; b++)
        bins[b] = 0;
    for (const uint32_t *cell = raster->order + first; cell < raster->order + end; cell++) {
        const struct vx_raster_row *row = &raster->rows[*cell];
        const unsigned char *codes = raster->codes + *cell * raster->n_bins;
        float scale = row->deviation > 0 ? 1 / (row->deviation * (float)(end - first)) : 0;
        for (size_t b = 0; b < raster->n_bins; b++)
            bins[b] += ((float)codes[b] - row->mean) * scale;
    }
}

/* Each column shows the bin nearest to it, or the highest if several lie in it. */
static void spread(const vx_raster *raster, const float *bins, vx_interval span, float *columns)
{
    const double *times = raster->times;
    double step = (span.to - span.from) / COLUMNS,
           reach = GAP_BINS * (span.to - span.from) / (double)raster->n_bins;
    for (size_t x = 0, b = 0; x < COLUMNS; x++) {
        double time = span.from + ((double)x + 0.5) * step;
        float most = 0;
        for (; b + 1 < raster->n_bins && times[b + 1] - time < time - times[b]; b++)
            most = times[b] > time - step ? fmaxf(most, bins[b]) : most;
        columns[x] = fabs(times[b] - time) <= reach ? fmaxf(most, bins[b]) : most;
    }
}

/* Gives the z-score that is black: that which one pixel in a hundred exceeds. */
static double shade(const vx_raster *raster, vx_interval span, workspace *w)
{
    size_t n_rows = w->picture.height, n = n_rows * COLUMNS;
    for (size_t y = 0; y < n_rows; y++) {
        average_rows(raster, y * raster->n_cells / n_rows, (y + 1) * raster->n_cells / n_rows,
                     w->bins);
        spread(raster, w->bins, span, w->scores + y * COLUMNS);
    }
    float black = fmaxf(vx_select(w->scores, n, n - n / 100).value, 1);
    for (size_t i = 0; i < n; i++)
        w->picture.pixels[i] = (unsigned char)(UINT8_MAX * (1 - fminf(w->scores[i] / black, 1)));
    return black;
}

/* A bar beside each assembly's rows, with its number if there is room. */
static void draw_assemblies(vx_report *report, const vx_panel *p)
{
    const vx_listed_cell *cells = report->roster.cells;
    const uint32_t *order = report->raster.order;
    double right = p->left + p->width, taken = 0;
    for (size_t first = 0, end = 0; first < report->raster.n_cells; first = end) {
        size_t assembly = cells[order[first]].assembly;
        while (end < report->raster.n_cells && cells[order[end]].assembly == assembly)
            end++;
        double top = vx_panel_y(p, (double)first), height = vx_panel_y(p, (double)end) - top;
        if (assembly == 0)
            continue;
        vx_plot_box(&report->markup, right + 3, top, 8, height,
                    vx_palette_colour(&report->findings.palette, assembly));
        if (height >= 3 && top + height / 2 - taken >= 11) {
            taken = top + height / 2;
            vx_plot_text(&report->markup, right + 14, taken + 4, "start", "%zu", assembly);
        }
    }
}

static void draw_artefacts(vx_report *report, const vx_panel *p)
{
    size_t first = report->raster.n_cells;
    while (first > 0 && report->roster.cells[report->raster.order[first - 1]].kind == VX_ARTEFACT)
        first--;
    double right = p->left + p->width, top = vx_panel_y(p, (double)first),
           height = p->top + p->height - top;
    vx_plot_box(&report->markup, right + 6, top, 2, height, 0x6B7280);
    if (height >= 11)
        vx_plot_text(&report->markup, right + 14, top + height / 2 + 4, "start", "Artefacts");
}

static void draw_regressors(vx_report *report, vx_panel row)
{
    vx_markup *m = &report->markup;
    const vx_courses *c = &report->regressors;
    row.top += row.height + 6;
    row.height = ROW;
    for (size_t i = 0; i < c->n; i++) {
        row.y = vx_interval_padded(vx_interval_of(vx_course(c, i), c->n_bins), 0.1);
        vx_plot_name(m, row.left - 8, row.top + ROW - 5, "end", c->names[i], NAME_LENGTH);
        vx_plot_line(m, &row, c->times, vx_course(c, i), c->n_bins, INK, 1);
        row.top += ROW;
    }
}

static vx_status draw(vx_report *report, workspace *w)
{
    vx_markup *m = &report->markup;
    double n = (double)report->raster.n_cells;
    vx_panel p = {LEFT,  TOP, RASTER_WIDTH, fmin(fmax(8 * n, 120), 560), vx_time_span(report),
                  {n, 0}},
             all = p;
    vx_panel bar = {WIDTH - 58, TOP, 8, 100, {0, 1}, {0, shade(&report->raster, p.x, w)}};
    all.height += report->regressors.n > 0 ? 10 + ROW * (double)report->regressors.n : 0;
    vx_plot_begin(m, WIDTH, TOP + all.height + 46, "The activity of all cells, sorted by likeness");
    VX_TRY(vx_plot_picture(m, &p, &w->picture));
    vx_plot_axis(m, &p, VX_LEFT, "Cells, sorted by likeness", true);
    vx_plot_grey_bar(m, &bar, 0xFFFFFF, 0, "z-score");
    draw_assemblies(report, &p);
    draw_artefacts(report, &p);
    draw_regressors(report, p);
    vx_plot_time_axis(report, &all);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

vx_status vx_figure_raster(vx_report *report)
{
    vx_arena arena = vx_arena_new(report->ctx);
    workspace w = workspace_new(&arena, &report->raster);
    vx_status status = arena.status == VOXCLUST_OK ? draw(report, &w) : arena.status;
    vx_arena_free(&arena);
    return status;
}
