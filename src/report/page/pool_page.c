#include "report/page/pool_page.h"

#include <stdlib.h>
#include <string.h>

#include "regressors/responses.h"
#include "report/page/assets.h"

enum { MOST_LISTED = 200 }; /* responses */

static size_t count_recordings(const vx_report *report)
{
    return json_array_size(vx_model_member(report->findings.model, "recordings"));
}

/* ---- The figure ---- */

enum { INK = 0x39445C };
enum { WIDTH = 1080, HEADER = 46, FOOTER = 46, GRID = 540, COLUMN = 44, LEAST_NUMBERED = 28 };

/* A row for each assembly, and a column for each recording. */
typedef struct {
    size_t n_columns;
    double left, pitch, column;
} grid;

static vx_status plot_parts(vx_report *report, const grid *g)
{
    static const char *const names[] = {"assembly", "recording", "cells"};
    const vx_findings *f = &report->findings;
    vx_csv csv;
    vx_csv_open(report->ctx, report->job->results, VX_PARTS_FILE, &csv);
    vx_csv_header header = vx_csv_read_header(&csv, names, VX_COUNT(names), SIZE_MAX);
    while (vx_csv_next_row(&csv)) {
        double part[VX_COUNT(names)] = {0};
        vx_csv_values(&csv, &header, part);
        if (!(part[0] >= 1 && part[0] <= (double)f->n_shown && part[1] >= 1 &&
              part[1] <= (double)g->n_columns))
            continue;
        uint32_t colour = vx_palette_colour(&f->palette, (size_t)part[0]);
        double x = g->left + g->column * (part[1] - 1), y = HEADER + g->pitch * (part[0] - 0.5);
        vx_plot_cluster_begin(&report->markup, (size_t)part[0]);
        vx_plot_box(&report->markup, x, y - 11, 0.94 * g->column, 22, colour);
        if (g->column >= LEAST_NUMBERED)
            vx_mark(&report->markup,
                    "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"middle\"%s>%.6g</text>",
                    x + 0.47 * g->column, y + 4, vx_palette_ink(colour) ? " fill=\"#fff\"" : "",
                    part[2]);
        vx_plot_cluster_end(&report->markup);
    }
    return vx_csv_close(&csv);
}

vx_status vx_figure_recordings(vx_report *report)
{
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    grid g = {.n_columns = vx_max(count_recordings(report), 1),
              .pitch = floor(fmin(fmax(570 / (double)f->n_shown, 28), 90))};
    g.column = fmin(GRID / (double)g.n_columns, COLUMN);
    g.left = WIDTH - fmax(g.column * (double)g.n_columns, 3 * COLUMN);
    vx_panel all = {48,
                    HEADER,
                    g.left - 72,
                    g.pitch * (double)f->n_shown + 4,
                    vx_interval_padded((vx_interval){f->times[0], f->times[f->n_times - 1]}, 0),
                    {0, 1}};
    vx_plot_begin(m, WIDTH, HEADER + all.height + FOOTER,
                  "Each assembly's activity, and its cells in each recording");
    vx_mark(m, "<g fill=\"#6b7280\">");
    vx_plot_text(m, all.left, 18, "start", "Mean activity, each scaled to its row");
    vx_plot_text(m, g.left, 18, "start", "Cells in recording");
    for (size_t c = 0; c < g.n_columns; c += (size_t)ceil(LEAST_NUMBERED / g.column))
        vx_plot_text(m, g.left + g.column * ((double)c + 0.47), 38, "middle", "%zu", c + 1);
    vx_mark(m, "</g>");
    for (size_t i = 0; i < f->n_shown; i++) {
        const float *curve = f->activity + i * f->n_times;
        vx_panel row = {all.left,  HEADER + g.pitch * (double)i,
                        all.width, g.pitch,
                        all.x,     vx_interval_padded(vx_interval_of(curve, f->n_times), 0.1)};
        vx_plot_cluster_begin(m, i + 1);
        vx_plot_chip(m, &f->palette, i + 1, 22, row.top + g.pitch / 2);
        vx_plot_line(m, &row, f->times, curve, f->n_times, INK, 1.2);
        vx_plot_cluster_end(m);
    }
    VX_TRY(plot_parts(report, &g));
    vx_plot_time_axis(report, &all);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

/* ---- The text ---- */

static void list_recordings(vx_report *report)
{
    const json_t *paths = vx_model_member(report->findings.model, "recordings");
    for (size_t i = 0; i < json_array_size(paths); i++) {
        vx_mark(&report->markup, "<li><code>");
        vx_mark_text(&report->markup, json_string_value(json_array_get(paths, i)), PATH_MAX);
        vx_mark(&report->markup, "</code></li>\n");
    }
}

static vx_status list_responses(vx_report *report)
{
    static const char *const names[] = {"assembly", "regressor", "correlation", "q"};
    vx_markup *m = &report->markup;
    size_t n = 0;
    vx_csv csv;
    vx_csv_open(report->ctx, report->job->results, "responses.csv", &csv);
    vx_csv_header header = vx_csv_read_header(&csv, names, VX_COUNT(names), 1);
    while (vx_csv_next_row(&csv)) {
        double pair[VX_COUNT(names)] = {0};
        vx_csv_values(&csv, &header, pair);
        if (!(pair[3] <= VX_FALSE_DISCOVERIES) || n++ >= MOST_LISTED)
            continue;
        vx_mark(m, "<li>Assembly %g and <b>", pair[0]);
        vx_mark_text(m, vx_csv_unguarded(csv.text), VX_FIELD_SIZE);
        vx_mark(m, "</b>: correlation %.2f, q&nbsp;=&nbsp;%.1g</li>\n", pair[2], pair[3]);
    }
    if (n == 0)
        vx_mark(m, "<li>None</li>\n");
    if (n > MOST_LISTED)
        vx_mark(m, "<li>%s more are in responses.csv</li>\n", vx_grouped(n - MOST_LISTED).text);
    return vx_csv_close(&csv);
}

/* A cell of the table, which sorts by its value. `digits` are decimals, or if negative significant
 * digits. */
static void mark_number(vx_markup *m, double value, int digits)
{
    if (isfinite(value))
        vx_mark(m,
                digits < 0 ? "<td data-key=\"%.9g\">%.*g</td>" : "<td data-key=\"%.9g\">%.*f</td>",
                value, abs(digits), value);
    else
        vx_mark(m, "<td data-key=\"null\">–</td>");
}

static void mark_response(vx_markup *m, const vx_tuning *tuning, const vx_best_response *best)
{
    vx_mark(m, "<td class=\"name\" data-key=\"%u\">", best->regressor);
    vx_mark_text(m, best->regressor > 0 ? tuning->names[best->regressor - 1] : "–", VX_FIELD_SIZE);
    vx_mark(m, "</td>");
    mark_number(m, best->correlation, 2);
    mark_number(m, best->q, -2);
}

static vx_status list_assemblies(vx_report *report)
{
    static const char *const names[] = {"recordings", "cells", "agreement", "p"};
    static const int digits[VX_COUNT(names)] = {0, 0, 2, -2};
    vx_markup *m = &report->markup;
    const vx_tuning *tuning = &report->tuning;
    vx_csv csv;
    vx_csv_open(report->ctx, report->job->results, "assemblies.csv", &csv);
    const vx_csv_header header = vx_csv_read_header(&csv, names, VX_COUNT(names), SIZE_MAX);
    for (size_t a = 1; a <= report->findings.k && vx_csv_need_row(&csv); a++) {
        double values[VX_COUNT(names)];
        uint32_t colour = vx_palette_colour(&report->findings.palette, a);
        vx_csv_values(&csv, &header, values);
        vx_mark(m,
                "<tr data-cluster=\"%zu\"%s><td data-key=\"%zu\"><b "
                "style=\"background:#%06x;color:#%06x\">%zu</b></td>",
                a,
                tuning->of_assemblies[a - 1].q <= (float)VX_FALSE_DISCOVERIES
                    ? ""
                    : " class=\"unmoved\"",
                a, colour, vx_palette_ink(colour), a);
        for (size_t i = 0; i < VX_COUNT(names); i++)
            mark_number(m, values[i], digits[i]);
        if (tuning->n_regressors > 0)
            mark_response(m, tuning, &tuning->of_assemblies[a - 1]);
        vx_mark(m, "</tr>\n");
    }
    return vx_csv_close(&csv);
}

static bool holds(vx_report *report, const char *name)
{
    const vx_findings *f = &report->findings;
    const vx_condition conditions[] = {
        {"cut", f->n_shown < f->k},
        {"table-cut", json_integer_value(vx_model_member(f->model, "k")) > (json_int_t)f->k},
        {"correlated", f->n_traces > 0},
        {"averaged", report->tuning.n_averaged > 0},
        {"tested", vx_folder_has(report->job->results, "responses.csv")}};
    return vx_condition_holds(report, conditions, VX_COUNT(conditions), name);
}

/* The page remembers a failure to read a table. */
static void keep_status(vx_printer *page, vx_status status)
{
    page->status = page->status == VOXCLUST_OK ? status : page->status;
}

static bool fill(vx_report *report, const char *slot)
{
    if (strcmp(slot, "animals") == 0)
        vx_mark(&report->markup, "%zu", count_recordings(report));
    else if (strcmp(slot, "listed") == 0)
        vx_mark(&report->markup, "%s", vx_grouped(report->findings.k).text);
    else if (strcmp(slot, "paths") == 0)
        list_recordings(report);
    else if (strcmp(slot, "called") == 0)
        keep_status(report->markup.page, list_responses(report));
    else if (strcmp(slot, "rows") == 0)
        keep_status(report->markup.page, list_assemblies(report));
    else
        return false;
    return true;
}

static vx_status gather(vx_report *report, vx_arena *arena)
{
    const vx_folder *folder = report->job->results;
    vx_findings *f = &report->findings;
    vx_tuning_allocate(arena, 0, f->k, &report->tuning);
    VX_TRY(arena->status);
    VX_TRY(vx_findings_read_assemblies(arena->ctx, folder, f));
    return f->n_traces > 0 ? vx_tuning_read(arena->ctx, folder, f, NULL, &report->tuning)
                           : VOXCLUST_OK;
}

const vx_template vx_pool_page = {vx_pool_html, gather, holds, fill, NULL};
