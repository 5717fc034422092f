/* The figures of assemblies, and of their cells' traces. */
#include "report/page/figures.h"

enum { WIDE = 1080, HEADER = 30, FOOTER = 46, INK = 0x39445C };

vx_interval vx_time_span(const vx_report *report)
{
    const double *times = report->roster.times;
    return vx_interval_padded((vx_interval){times[0], times[report->findings.n_frames - 1]}, 0);
}

const char *vx_quantity(const vx_report *report)
{
    return report->labels.values ? "ΔF/F" : "activity";
}

/* Draws a curve that fills its row, and gives the curve's range. */
static double plot_row(vx_markup *m, vx_panel row, const double *times, const float *values,
                       size_t n, double thickness)
{
    vx_interval interval = vx_interval_of(values, n);
    row.y = vx_interval_padded(interval, 0.1);
    vx_plot_line(m, &row, times, values, n, INK, thickness);
    return interval.to - interval.from;
}

static double plot_assembly(vx_report *report, vx_panel row, size_t i)
{
    const vx_findings *f = &report->findings;
    return plot_row(&report->markup, row, f->times, f->activity + i * f->n_times, f->n_times, 1.5);
}

/* At the right end `x`, or a dash if it is not known. `digits` are decimals, or if negative
 * significant digits. */
static void plot_number(vx_markup *m, double x, double y, double value, int digits)
{
    if (!isfinite(value))
        vx_plot_text(m, x, y, "end", "–");
    else if (digits < 0 && !(value >= 99 && value < 1e6))
        vx_plot_text(m, x, y, "end", "%.*g", -digits, value);
    else
        vx_plot_text(m, x, y, "end", "%.*f", digits < 0 ? 0 : digits, value);
}

vx_status vx_figure_assemblies(vx_report *report)
{
    static const char *const headings[] = {"Cells", "Coherence", "p", "Stability"};
    static const double ends[] = {176, 110, 60, 6}; /* of those columns, from the right */
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    double width = WIDE, pitch = floor(fmin(fmax(570 / (double)f->n_shown, 28), 90));
    vx_panel all = {
        48, HEADER, width - 268, pitch * (double)f->n_shown + 4, vx_time_span(report), {0, 1}};
    vx_plot_begin(m, width, HEADER + all.height + FOOTER,
                  "Each assembly's activity, size and scores");
    vx_mark(m, "<g fill=\"#6b7280\">");
    vx_plot_text(m, all.left, 18, "start", "Mean %s, each scaled to its row", vx_quantity(report));
    for (size_t c = 0; c < VX_COUNT(headings); c++)
        vx_plot_text(m, width - ends[c], 18, "end", "%s", headings[c]);
    vx_mark(m, "</g>");
    for (size_t i = 0; i < f->n_shown; i++) {
        const double *scores = report->roster.scores[i];
        vx_panel row = {all.left, HEADER + pitch * (double)i, all.width, pitch, all.x, all.y};
        double middle = row.top + pitch / 2;
        vx_plot_cluster_begin(m, f->shown[i].label);
        vx_plot_chip(m, &f->palette, f->shown[i].label, 22, middle);
        plot_assembly(report, row, i);
        vx_plot_text(m, width - ends[0], middle + 4, "end", "%s",
                     vx_grouped(f->shown[i].size).text);
        plot_number(m, width - ends[1], middle + 4, scores[VX_COHERENCE], 2);
        if (scores[VX_P] < 1e-3)
            vx_plot_text(m, width - ends[2], middle + 4, "end", "&lt;0.001");
        else
            plot_number(m, width - ends[2], middle + 4, scores[VX_P], 3);
        plot_number(m, width - ends[3], middle + 4, scores[VX_STABILITY], 2);
        vx_plot_cluster_end(m);
    }
    vx_plot_time_axis(report, &all);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

/* ---- Traces ---- */

enum { NAME_WIDTH = 82, NAME_LENGTH = 9, NUMBER_WIDTH = 46, ROW = 28 };

/* A row with the cell's name to its left, and to its right its range and `score`. */
static vx_status plot_cell(vx_report *report, const vx_listed_cell *pick, vx_panel row,
                           double score, int digits)
{
    vx_markup *m = &report->markup;
    const vx_roster *roster = &report->roster;
    size_t n = report->findings.n_frames;
    const json_t *names = vx_model_member(report->findings.model, "cells.names");
    const char *name = json_string_value(json_array_get(names, pick->number - 1));
    double right = row.left + row.width, line = row.top + row.height / 2 + 4;
    VX_TRY(
        vx_roster_read_trace(report->ctx, report->traces, roster, (size_t)(pick - roster->cells)));
    vx_mark(m, "<g data-cell=\"%u\">", pick->number);
    if (name && name[0])
        vx_plot_name(m, row.left - 8, line, "end", name, NAME_LENGTH);
    else
        vx_plot_text(m, row.left - 8, line, "end", "Cell %u", pick->number);
    plot_number(m, right + NUMBER_WIDTH, line,
                plot_row(m, row, roster->times, roster->trace, n, 0.8), -2);
    plot_number(m, right + 2 * NUMBER_WIDTH, line, score, digits);
    vx_mark(m, "</g>\n");
    return VOXCLUST_OK;
}

static void plot_headings(vx_report *report, const vx_panel *p, const char *whose,
                          const char *score)
{
    vx_markup *m = &report->markup;
    vx_mark(m, "<g fill=\"#6b7280\">");
    vx_plot_text(m, p->left, 18, "start", "%s %s, each scaled to its row", whose,
                 vx_quantity(report));
    vx_plot_text(m, p->left + p->width + NUMBER_WIDTH, 18, "end", "Range");
    vx_plot_text(m, p->left + p->width + 2 * NUMBER_WIDTH, 18, "end", "%s", score);
    vx_mark(m, "</g>");
}

/* The panel of the traces, in a column of a figure. */
static vx_panel column_at(const vx_report *report, double left, double width, double height)
{
    return (vx_panel){
        left + NAME_WIDTH,    HEADER, width - NAME_WIDTH - 2 * NUMBER_WIDTH - 6, height,
        vx_time_span(report), {0, 1}};
}

static vx_status draw_clearest(vx_report *report)
{
    const vx_roster *roster = &report->roster;
    double width = WIDE, n = (double)roster->n_picks[0];
    double pitch = floor(fmin(ROW * VX_MAX_PICKS / n, 70));
    vx_panel all = column_at(report, 0, width, pitch * n + 4), row = all;
    vx_plot_begin(&report->markup, width, HEADER + all.height + FOOTER,
                  "The clearest cells' traces");
    plot_headings(report, &all, "The clearest cells'", "SNR");
    row.height = pitch;
    for (size_t i = 0; i < roster->n_picks[0]; i++) {
        const vx_listed_cell *pick = &roster->cells[roster->picks[0][i]];
        row.top = HEADER + pitch * (double)i;
        VX_TRY(plot_cell(report, pick, row, pick->measures[VX_CELL_SNR], -2));
    }
    vx_plot_time_axis(report, &all);
    return VOXCLUST_OK;
}

static vx_status draw_group(vx_report *report, size_t i, vx_panel row)
{
    vx_markup *m = &report->markup;
    const vx_roster *roster = &report->roster;
    vx_plot_cluster_begin(m, i + 1);
    vx_plot_chip(m, &report->findings.palette, i + 1, row.left - 8 - VX_CHIP_WIDTH / 2.0,
                 row.top + ROW / 2.0);
    plot_number(m, row.left + row.width + NUMBER_WIDTH, row.top + ROW / 2.0 + 4,
                plot_assembly(report, row, i), -2);
    for (size_t c = 0; c < roster->n_picks[i + 1]; c++) {
        const vx_listed_cell *pick = &roster->cells[roster->picks[i + 1][c]];
        row.top += ROW;
        VX_TRY(plot_cell(report, pick, row, pick->measures[VX_CELL_CORRELATION], 2));
    }
    vx_plot_cluster_end(m);
    return VOXCLUST_OK;
}

/* The assemblies go from left to right and then down, each with some members beneath it. */
static vx_status draw_members(vx_report *report)
{
    enum { PITCH = ROW * (1 + VX_MAX_MEMBERS) + 18 };
    size_t n = vx_min(report->findings.n_shown, VX_MAX_GROUPS), n_columns = vx_min(n, 2);
    double width = WIDE / (double)n_columns;
    vx_plot_begin(&report->markup, WIDE, HEADER + PITCH * (double)vx_div_up(n, 2) - 14 + FOOTER,
                  "The traces of assemblies and of some of their cells");
    for (size_t column = 0; column < n_columns; column++) {
        vx_panel all = column_at(report, width * (double)column, width,
                                 PITCH * (double)vx_div_up(n - column, 2) - 14),
                 row = all;
        plot_headings(report, &all, "Fitted", "r");
        row.height = ROW;
        for (size_t i = column; i < n; i += 2) {
            VX_TRY(draw_group(report, i, row));
            row.top += PITCH;
        }
        vx_plot_time_axis(report, &all);
    }
    return VOXCLUST_OK;
}

vx_status vx_figure_traces(vx_report *report)
{
    VX_TRY((report->findings.k > 0 ? draw_members : draw_clearest)(report));
    vx_plot_end(&report->markup);
    return VOXCLUST_OK;
}
