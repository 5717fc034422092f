#include "report/page/cell_data.h"

#include "report/page/layers.h"

/* The page must stay under 25 MB, and base64 makes four bytes of three. */
enum { PAGE_BYTES = 24500000, MEAN_BYTES = 3000000, MAP_BYTES = 3500000 };

enum { MOST_FRAMES = 1000000 }; /* whose times it holds, as voxclust-report(1) states */

enum { EXACT = 9, TIME_DIGITS = 15, LEAST_LEVELS = 2 };

/* ---- The tables ---- */

/* A member of an object that has one before it. The numbers lie `stride` bytes apart. */
static void pack_floats(vx_packer *p, const char *name, const float *first, size_t stride, size_t n,
                        int digits)
{
    vx_pack(p, ",\"%s\":[", name);
    for (size_t i = 0; i < n; i++)
        vx_pack_item(p, i, *(const float *)((const char *)first + i * stride), digits);
    vx_pack(p, "]");
}

/* The first member of an object. */
static void pack_times(vx_packer *p, const double *times, size_t n)
{
    vx_pack(p, "{\"times\":[");
    for (size_t i = 0; i < n; i++)
        vx_pack_item(p, i, times[i], TIME_DIGITS);
    vx_pack(p, "]");
}

static void pack_best(vx_packer *p, const vx_best_response *best, size_t n)
{
    vx_pack(p, ",\"regressor\":[");
    for (size_t i = 0; i < n; i++)
        vx_pack_item(p, i, best[i].regressor, EXACT);
    vx_pack(p, "]");
    pack_floats(p, "r", &best->correlation, sizeof *best, n, 2);
    pack_floats(p, "q", &best->q, sizeof *best, n, 2);
}

static void pack_cells(vx_packer *p, const vx_report *report)
{
    static const int digits[VX_MEASURES] = {4, 4, 4, 2, 2};
    const vx_roster *roster = &report->roster;
    const vx_listed_cell *cells = roster->cells;
    size_t n = roster->n_cells;
    vx_pack(p, "{\"step\":%zu,\"assembly\":[", roster->step);
    for (size_t i = 0; i < n; i++)
        vx_pack_item(p, i, cells[i].assembly, EXACT);
    vx_pack(p, "],\"kind\":[");
    for (size_t i = 0; i < n; i++)
        vx_pack_item(p, i, cells[i].kind, EXACT);
    vx_pack(p, "]");
    for (size_t m = 0; m < VX_MEASURES; m++)
        pack_floats(p, vx_cell_columns[m], &cells->measures[m], sizeof *cells, n, digits[m]);
    if (report->tuning.n_regressors > 0)
        pack_best(p, report->tuning.of_cells, n);
    const json_t *names = vx_model_member(report->findings.model, "cells.names");
    for (size_t i = 0; names && i < n; i++) {
        vx_pack(p, i == 0 ? ",\"name\":[" : ",");
        vx_pack_string(p, json_string_value(json_array_get(names, cells[i].number - 1)));
    }
    vx_pack(p, names && n > 0 ? "]}" : "}");
}

static void pack_assemblies(vx_packer *p, const vx_report *report)
{
    size_t k = report->findings.k;
    for (size_t s = 0; s < VX_SCORES; s++) {
        vx_pack(p, "%c\"%s\":[", s == 0 ? '{' : ',', vx_score_names[s]);
        for (size_t a = 0; a < k; a++)
            vx_pack_item(p, a, report->roster.scores[a][s], 4);
        vx_pack(p, "]");
    }
    if (report->tuning.n_regressors > 0)
        pack_best(p, report->tuning.of_assemblies, k);
    vx_pack(p, "}");
}

static void pack_raster(vx_packer *p, const vx_raster *raster)
{
    pack_times(p, raster->times, raster->n_bins);
    vx_pack(p, ",\"order\":[");
    for (size_t i = 0; i < raster->n_cells; i++)
        vx_pack_item(p, i, raster->order[i], EXACT);
    vx_pack(p, "],\"range\":[");
    for (size_t i = 0; i < raster->n_cells; i++)
        vx_pack_item(p, i, (double)raster->rows[i].high - raster->rows[i].low, 3);
    vx_pack(p, "]");
    pack_floats(p, "low", &raster->rows->low, sizeof *raster->rows, raster->n_cells, 3);
    vx_pack(p, "}");
}

static void pack_regressors(vx_packer *p, const vx_courses *courses, const vx_tuning *r)
{
    pack_times(p, courses->times, courses->n > 0 ? courses->n_bins : 0);
    vx_pack(p, ",\"all\":[");
    for (size_t i = 0; i < r->n_regressors; i++) {
        vx_pack(p, "%s{\"name\":", i > 0 ? "," : "");
        vx_pack_string(p, r->names[i]);
        if (i < courses->n)
            pack_floats(p, "values", vx_course(courses, i), sizeof(float), courses->n_bins, 5);
        vx_pack(p, "}");
    }
    vx_pack(p, "],\"events\":[");
    for (const struct vx_shown_event *e = r->events; e < r->events + r->n_events; e++)
        vx_pack(p, "%s[%zu,%.15g,%g]", e > r->events ? "," : "", e->regressor, e->onset,
                e->duration);
    vx_pack(p, "]}");
}

/* For each assembly, a list with a mean for each regressor. */
static void pack_trials(vx_packer *p, const vx_tuning *r)
{
    vx_pack(p, "[");
    for (size_t a = 0; a < r->n_averaged; a++) {
        vx_pack(p, "%s[", a > 0 ? "," : "");
        for (size_t i = 0; i < vx_min(r->n_regressors, VX_MAX_TRACES); i++) {
            const vx_trial_mean *mean = &r->means[a][i];
            vx_pack(p, "%s{\"trials\":%u,\"lags\":[", i > 0 ? "," : "", mean->n_trials);
            for (size_t j = 0; j < mean->n_points; j++)
                vx_pack_item(p, j, r->lags[mean->first + j], 3);
            vx_pack(p, "]");
            pack_floats(p, "values", r->values + mean->first, sizeof(float), mean->n_points, 3);
            pack_floats(p, "errors", r->errors + mean->first, sizeof(float), mean->n_points, 2);
            vx_pack(p, "}");
        }
        vx_pack(p, "]");
    }
    vx_pack(p, "]");
}

static vx_status write_tables(vx_report *report, vx_packer *p)
{
    vx_pack_begin(p, &report->markup, "tables", "");
    vx_pack(p, "{\"cells\":");
    pack_cells(p, report);
    vx_pack(p, ",\"assemblies\":");
    pack_assemblies(p, report);
    vx_pack(p, ",\"raster\":");
    pack_raster(p, &report->raster);
    vx_pack(p, ",\"regressors\":");
    pack_regressors(p, &report->regressors, &report->tuning);
    vx_pack(p, ",\"trials\":");
    pack_trials(p, &report->tuning);
    if (vx_is_measurable(report)) {
        vx_pack(p, ",\"recording\":");
        pack_times(p, report->roster.times, report->roster.n_frames);
        vx_pack(p, ",\"cells\":%zu}", report->findings.n_cells);
    }
    vx_pack(p, "}");
    return vx_pack_end(p);
}

/* ---- The traces ---- */

/* Rounded to so many levels, which still span 0 to 255. Gives up beyond `limit` bytes. */
static vx_status pack_traces(vx_packer *p, const vx_raster *raster, unsigned n_levels,
                             uint64_t limit)
{
    unsigned char rounded[UINT8_MAX + 1];
    for (unsigned code = 0; code <= UINT8_MAX; code++)
        rounded[code] = (unsigned char)((code * (n_levels - 1) + UINT8_MAX / 2) / UINT8_MAX *
                                        UINT8_MAX / (n_levels - 1));
    for (size_t i = 0; i < raster->n_cells * raster->n_bins && p->n_packed <= limit; i++)
        vx_pack_byte(p, rounded[raster->codes[i]]);
    return vx_pack_end(p);
}

static vx_status write_traces(vx_report *report, vx_packer *p)
{
    const vx_raster *raster = &report->raster;
    uint64_t limit = (PAGE_BYTES - vx_min(report->markup.page->written, PAGE_BYTES)) / 4 * 3;
    unsigned n_levels = UINT8_MAX + 1;
    for (; raster->n_cells * raster->n_bins > limit - limit / 100 && n_levels > LEAST_LEVELS;
         n_levels /= 2) {
        vx_pack_begin(p, NULL, NULL, NULL);
        VX_TRY(pack_traces(p, raster, n_levels, limit));
        if (p->n_packed <= limit)
            break;
    }
    char attributes[32] = "";
    vx_append(attributes, sizeof attributes, " data-levels=\"%u\"", n_levels);
    vx_pack_begin(p, &report->markup, "codes", attributes);
    VX_TRY(pack_traces(p, raster, n_levels, UINT64_MAX));
    vx_step_advance(report->ctx, 1);
    return VOXCLUST_OK;
}

/* ---- The traces at every frame ---- */

bool vx_is_measurable(const vx_report *report)
{
    return report->labels.values && report->roster.n_cells > 0 &&
           report->roster.n_frames <= MOST_FRAMES;
}

/* The value of code 0 and the step between codes, as floats; then a code for each frame. */
static void pack_measured(vx_packer *p, const float *values, size_t n)
{
    enum { MISSING = UINT8_MAX };
    vx_interval range = vx_interval_of(values, n);
    double step = range.to > range.from ? (range.to - range.from) / (MISSING - 1) : 1;
    vx_pack_float(p, (float)range.from);
    vx_pack_float(p, (float)step);
    for (size_t f = 0; f < n; f++)
        vx_pack_byte(p, isfinite(values[f]) ? (unsigned)((values[f] - range.from) / step + 0.5)
                                            : MISSING);
}

static vx_status write_measured(vx_report *report, vx_packer *p)
{
    const vx_roster *roster = &report->roster;
    vx_pack_begin(p, &report->markup, "measured", "");
    for (size_t i = 0; i < roster->n_cells; i++) {
        VX_TRY(vx_roster_read_trace(report->ctx, report->measured, roster, i));
        pack_measured(p, roster->trace, roster->n_frames);
    }
    return vx_pack_end(p);
}

vx_status vx_cell_data_write(vx_report *report, vx_packer *p)
{
    vx_scene_write(report);
    if (report->labels.values) {
        VX_TRY(vx_layer_write(report, p, "mean", &report->mean, MEAN_BYTES));
        VX_TRY(vx_layer_write_runs(report, p, MAP_BYTES));
    }
    VX_TRY(write_tables(report, p));
    if (report->measured.fd >= 0)
        VX_TRY(write_measured(report, p));
    return write_traces(report, p);
}
