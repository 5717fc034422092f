/* The raw series that the store kept, each with its fit. */
#include <inttypes.h>

#include "report/page/figures.h"
#include "store/chunk.h"

enum { MAX_PANELS = 10, PANEL_PITCH = 108 };

typedef struct {
    size_t series, label;
} pick;

typedef struct {
    vx_chunk chunk;
    uint64_t loaded; /* which chunk */
    vx_basis basis;
    double *coefficients;
    float *raw, *fit;
} workspace;

static workspace workspace_new(vx_arena *arena, const vx_store_header *header)
{
    workspace w = {.chunk = vx_chunk_new(arena, header), .loaded = UINT64_MAX};
    w.basis = vx_basis_new(arena, &header->basis);
    w.coefficients = VX_NEW(arena, double, header->basis.d);
    w.raw = VX_NEW(arena, float, header->basis.n_frames);
    w.fit = VX_NEW(arena, float, header->basis.n_frames);
    return w;
}

uint64_t vx_series_memory(vx_context *ctx, const vx_store_header *header)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    workspace_new(&dry_run, header);
    return dry_run.bytes;
}

/* The labelled voxels among those kept, from as many clusters as can be, by label. */
static size_t choose(vx_report *report, pick *picks)
{
    const vx_store_header *header = &report->store->header;
    size_t labels[VX_MAX_SERIES], n_earlier[VX_MAX_SERIES] = {0}, n = 0;
    for (size_t i = 0; i < header->n_series; i++) {
        labels[i] = vx_map_code(&report->labels, header->series_voxels[i]);
        for (size_t j = 0; j < i; j++)
            n_earlier[i] += labels[j] == labels[i];
    }
    for (size_t round = 0; round < header->n_series; round++) {
        for (size_t i = 0; i < header->n_series && n < MAX_PANELS; i++) {
            if (labels[i] == 0 || n_earlier[i] != round)
                continue;
            size_t at = n++;
            for (; at > 0 && picks[at - 1].label > labels[i]; at--)
                picks[at] = picks[at - 1];
            picks[at] = (pick){i, labels[i]};
        }
    }
    return n;
}

bool vx_series_exist(vx_report *report)
{
    pick picks[MAX_PANELS];
    return report->store && choose(report, picks) > 0;
}

/* The coefficients describe the series without its trend. Putting that back lays the curve over
 * the samples. */
static void restore_trend(const vx_basis_spec *spec, const float *raw, float *fit)
{
    double n = 0, time = 0, mean = 0, squares = 0, products = 0;
    for (size_t f = 0; f < spec->n_frames; f++) {
        if (!isfinite(raw[f]))
            continue;
        double step = spec->times[f] - time;
        n++;
        time += step / n;
        mean += (raw[f] - mean) / n;
        squares += step * (spec->times[f] - time);
        products += step * (raw[f] - mean);
    }
    double slope = squares > 0 ? products / squares : 0;
    double level = spec->detrend == VX_DETREND_RESIDUAL ? mean : 0;
    for (size_t f = 0; f < spec->n_frames; f++)
        fit[f] = (float)(fit[f] + level + slope * (spec->times[f] - time));
}

static vx_status load(const vx_store *store, size_t series, workspace *w)
{
    const vx_basis_spec *spec = &store->header.basis;
    uint64_t rows = store->header.chunk_rows, voxel = store->header.series_voxels[series];
    VX_TRY(vx_chunk_read_series(store, series, &w->chunk, w->raw));
    if (w->loaded != voxel / rows)
        VX_TRY(vx_chunk_read_coefficients(store, voxel / rows, &w->chunk));
    w->loaded = voxel / rows;
    for (size_t j = 0; j < spec->d; j++)
        w->coefficients[j] = w->chunk.coefficients[j * rows + voxel % rows];
    for (size_t f = 0; f < spec->n_frames; f++)
        w->fit[f] = (float)vx_basis_value(&w->basis, w->coefficients, f);
    if (spec->detrend != VX_DETREND_NONE)
        restore_trend(spec, w->raw, w->fit);
    for (size_t f = 0; f < spec->n_frames; f++) /* in a gap the curve means nothing */
        w->fit[f] = isfinite(w->raw[f]) ? w->fit[f] : NAN;
    return VOXCLUST_OK;
}

static void name_voxel(vx_report *report, const vx_panel *p, uint64_t voxel)
{
    char place[96] = "";
    for (size_t a = VX_SPACE_AXES; a-- > 0; voxel /= report->orientation.axes[a].length) {
        const vx_orientation_axis *axis = &report->orientation.axes[a];
        if (axis->length > 1)
            vx_append(place, sizeof place, "%s%s = %" PRIu64, place[0] ? ", " : "", axis->name,
                      voxel % axis->length);
    }
    vx_plot_text(&report->markup, p->left + VX_CHIP_WIDTH + 14, p->top - 6, "start",
                 "<tspan fill=\"#6b7280\">%s</tspan>", place);
}

static vx_status draw(vx_report *report, workspace *w)
{
    vx_markup *m = &report->markup;
    const vx_store_header *header = &report->store->header;
    const vx_palette *palette = &report->findings.palette;
    const double *times = header->basis.times;
    pick picks[MAX_PANELS];
    size_t n = choose(report, picks), n_rows = vx_div_up(n, 2), n_frames = header->basis.n_frames;
    vx_plot_begin(m, 1080, PANEL_PITCH * (double)n_rows + 48, "Sample series and their fits");
    for (size_t i = 0; i < n; i++) {
        VX_TRY(load(report->store, picks[i].series, w));
        vx_interval values = vx_interval_of(w->raw, n_frames),
                    fitted = vx_interval_of(w->fit, n_frames);
        vx_interval_include(&values, fitted.from);
        vx_interval_include(&values, fitted.to);
        vx_panel p = {.left = i < n_rows ? 80 : 620,
                      .top = PANEL_PITCH * (double)(i < n_rows ? i : i - n_rows) + 28,
                      .width = 440,
                      .height = PANEL_PITCH - 28,
                      .x = vx_interval_padded((vx_interval){times[0], times[n_frames - 1]}, 0),
                      .y = vx_interval_padded(values, 0.05)};
        vx_plot_cluster_begin(m, picks[i].label);
        vx_plot_chip(m, palette, picks[i].label, p.left + 6 + VX_CHIP_WIDTH / 2.0, p.top - 10);
        name_voxel(report, &p, header->series_voxels[picks[i].series]);
        vx_plot_line(m, &p, times, w->raw, n_frames, 0xB4B9C4, 0.8);
        vx_plot_line(m, &p, times, w->fit, n_frames, vx_palette_colour(palette, picks[i].label),
                     1.8);
        vx_plot_cluster_end(m);
        vx_plot_axis(m, &p, VX_LEFT, i == n_rows / 2 ? "Intensity" : NULL, false);
        if (i + 1 == n_rows || i + 1 == n)
            vx_plot_time_axis(report, &p);
    }
    vx_plot_end(m);
    return report->labels.status;
}

vx_status vx_figure_series(vx_report *report)
{
    vx_arena arena = vx_arena_new(report->ctx);
    workspace w = workspace_new(&arena, &report->store->header);
    vx_status status = arena.status == VOXCLUST_OK ? draw(report, &w) : arena.status;
    vx_arena_free(&arena);
    return status;
}
