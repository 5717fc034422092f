/* The figures that show the tables. */
#include "base/select.h"
#include "report/page/figures.h"

static vx_interval time_interval(const vx_findings *f)
{
    return vx_interval_padded((vx_interval){f->times[0], f->times[f->n_times - 1]}, 0);
}

void vx_plot_time_axis(vx_report *report, const vx_panel *panel)
{
    char title[32] = "";
    vx_append(title, sizeof title, "Time%s", report->findings.time_unit);
    vx_plot_axis(&report->markup, panel, VX_BOTTOM, title, false);
}

static double clamp(double value, double low, double high)
{
    return fmin(fmax(value, low), high);
}

static double range_of(const vx_findings *f, size_t i)
{
    vx_interval interval = vx_interval_of(f->activity + i * f->n_times, f->n_times);
    return fmax(interval.to - interval.from, 0);
}

/* Stretching a curve that is far flatter than most would make its noise look like activity. */
static vx_interval row_interval(const vx_findings *f, size_t i, double usual_range)
{
    vx_interval interval = vx_interval_of(f->activity + i * f->n_times, f->n_times);
    double lacking = fmax(usual_range / 8 - range_of(f, i), 0);
    return vx_interval_padded((vx_interval){interval.from - lacking / 2, interval.to + lacking / 2},
                              0.12);
}

/* A row for each cluster: its curve, the curve's range, and its size. */
vx_status vx_figure_activity(vx_report *report)
{
    enum { WIDTH = 520, TOP = 30, RANGE_END = 414, BAR_START = 428, BAR_WIDTH = 84 };
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    double pitch = floor(clamp(570 / (double)f->n_shown, 24, 120)), ranges[VX_MAX_SHOWN];
    for (size_t i = 0; i < f->n_shown; i++)
        ranges[i] = range_of(f, i);
    double usual_range = vx_median(ranges, f->n_shown);
    vx_panel all = {48, TOP, 314, pitch * (double)f->n_shown + 4, time_interval(f), {0, 1}};
    vx_plot_begin(m, WIDTH, TOP + all.height + 46, "Each cluster's activity and size");
    vx_mark(m, "<g fill=\"#6b7280\">");
    vx_plot_text(m, all.left, 18, "start", "%s, each scaled to its row",
                 !f->normalised                     ? "Mean curve"
                 : vx_model_member(f->model, "dff") ? "Mean ΔF/F"
                                                    : "Mean z-score");
    vx_plot_text(m, RANGE_END, 18, "end", "Range");
    vx_plot_text(m, BAR_START, 18, "start", "Voxels");
    vx_mark(m, "</g>");
    for (size_t i = 0; i < f->n_shown; i++) {
        const vx_shown_cluster *c = &f->shown[i];
        uint32_t colour = vx_palette_colour(&f->palette, c->label);
        vx_panel row = {all.left, TOP + pitch * (double)i,        all.width, pitch,
                        all.x,    row_interval(f, i, usual_range)};
        double middle = row.top + pitch / 2, range = range_of(f, i);
        vx_plot_cluster_begin(m, c->label);
        vx_plot_box(m, 0, row.top, WIDTH, pitch, 0xFFFFFF);
        vx_plot_chip(m, &f->palette, c->label, 22, middle);
        vx_plot_line(m, &row, f->times, f->activity + i * f->n_times, f->n_times, colour,
                     pitch > 30 ? 1.6 : 1.3);
        vx_plot_text(m, RANGE_END, middle + 4, "end", range >= 99 && range < 1e6 ? "%.0f" : "%.2g",
                     range);
        vx_plot_text(m, BAR_START, middle + 2, "start", "%s", vx_grouped(c->size).text);
        vx_plot_box(m, BAR_START, middle + 5,
                    fmax(BAR_WIDTH * (double)c->size / (double)vx_max(f->largest, 1), 1), 4,
                    colour);
        vx_plot_cluster_end(m);
    }
    vx_plot_time_axis(report, &all);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

vx_status vx_figure_curves(vx_report *report)
{
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    vx_interval levels =
        vx_interval_padded(vx_interval_of(f->curves, f->n_shown * f->n_times), 0.04);
    vx_interval counts = {0, 1.04 * (double)vx_max(f->largest, 1)};
    vx_panel curves = {80, 34, 580, 310, time_interval(f), levels};
    vx_panel sizes = {760, 34, 300, 310, {0.3, (double)f->k + 0.7}, counts};
    double width = fmax(0.8 * sizes.width / ((double)f->k + 0.4), 0.5);
    vx_plot_begin(m, 1080, 392, "The clusters' mean curves and sizes");
    for (size_t i = 0; i < f->n_shown; i++) {
        const vx_shown_cluster *c = &f->shown[i];
        uint32_t colour = vx_palette_colour(&f->palette, c->label);
        double top = fmin(vx_panel_y(&sizes, (double)c->size), sizes.top + sizes.height - 2);
        vx_plot_cluster_begin(m, c->label);
        vx_plot_line(m, &curves, f->times, f->curves + i * f->n_times, f->n_times, colour,
                     f->k > 20 ? 1.2 : 1.8);
        vx_plot_box(m, vx_panel_x(&sizes, (double)c->label) - width / 2, top, width,
                    sizes.top + sizes.height - top, colour);
        vx_plot_cluster_end(m);
    }
    vx_plot_heading(m, &curves, "Mean curves");
    vx_plot_time_axis(report, &curves);
    vx_plot_axis(m, &curves, VX_LEFT, "Intensity", false);
    vx_plot_heading(m, &sizes, "Sizes");
    vx_plot_axis(m, &sizes, VX_BOTTOM, "Cluster", true);
    vx_plot_axis(m, &sizes, VX_LEFT, "Voxels", true);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

/* The criterion against k, with the chosen k marked. */
vx_status vx_figure_selection(vx_report *report)
{
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    vx_interval ks = VX_EMPTY_INTERVAL, values = VX_EMPTY_INTERVAL;
    for (size_t i = 0; i < f->n_sweep; i++) {
        vx_interval_include(&ks, f->sweep[i][VX_SWEEP_K]);
        vx_interval_include(&values, f->sweep[i][VX_SWEEP_CRITERION]);
    }
    vx_panel p = {80, 34, 580, 230, vx_interval_padded(ks, 0.03), vx_interval_padded(values, 0.06)};
    double x = vx_panel_x(&p, (double)f->k), chosen = NAN;
    vx_plot_begin(m, 690, 312, "The criterion against k");
    vx_mark(m, "<path d=\"M%.1f %.0fv%.0f\" stroke=\"#d6334c\" stroke-dasharray=\"2 3\"/>", x,
            p.top, p.height);
    for (int dots = 0; dots < 2; dots++) {
        vx_mark(m, "<path fill=\"none\" stroke=\"#39445c\" stroke-linecap=\"round\" ");
        vx_mark(m, "stroke-width=\"%d\" d=\"", dots && f->n_sweep <= 100 ? 5 : 1);
        for (size_t i = 0, n = 0; i < f->n_sweep; i++) {
            double k = f->sweep[i][VX_SWEEP_K], value = f->sweep[i][VX_SWEEP_CRITERION];
            chosen = k == (double)f->k ? value : chosen;
            if (isfinite(k + value))
                vx_mark(m, "%c%.1f %.1f%s", dots || n++ == 0 ? 'M' : 'L', vx_panel_x(&p, k),
                        vx_panel_y(&p, value), dots ? "h0" : "");
        }
        vx_mark(m, "\"/>\n");
    }
    if (isfinite(chosen))
        vx_mark(m,
                "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"6\" fill=\"none\" stroke=\"#d6334c\" "
                "stroke-width=\"2\"/>",
                x, vx_panel_y(&p, chosen));
    vx_plot_text(m, fmin(x, p.left + p.width - 14), p.top - 8, "middle",
                 "<tspan fill=\"#d6334c\" font-weight=\"bold\">k = %zu</tspan>", f->k);
    vx_plot_axis(m, &p, VX_BOTTOM, "Number of clusters, k", true);
    vx_plot_axis(m, &p, VX_LEFT, "Criterion (lower is better)", false);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

/* From blue at -1 through near white to red at 1. */
static uint32_t correlation_colour(double r)
{
    uint32_t end = r < 0 ? 0x2166AC : 0xB2182B, colour = 0;
    double share = isfinite(r) ? fmin(fabs(r), 1) : 0;
    for (unsigned shift = 0; shift < 24; shift += 8)
        colour |= (uint32_t)(244 + share * ((double)(end >> shift & 255) - 244)) << shift;
    return colour;
}

/* A column for each cluster and a row for each trace, in as many bands as the clusters need. */
vx_status vx_figure_regressors(vx_report *report)
{
    enum { NAMES = 190, NAME_LENGTH = 24, ROW = 26, PER_BAND = 22 };
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    size_t n_bands = vx_div_up(f->n_shown, PER_BAND), n_columns = vx_div_up(f->n_shown, n_bands);
    double pitch = floor(fmin(880 / (double)n_columns, 64)), band = ROW * (double)f->n_traces + 40;
    vx_plot_begin(m, NAMES + pitch * (double)n_columns + 10, band * (double)n_bands,
                  f->has_cells ? "Correlations of the assemblies with the regressors"
                               : "Correlations of the clusters with the regressors");
    vx_plot_text(m, NAMES - 10, 20, "end", "<tspan fill=\"#6b7280\">Correlation with %s</tspan>",
                 f->has_cells ? "assembly" : "cluster");
    for (size_t i = 0; i < f->n_shown; i++) {
        const vx_shown_cluster *c = &f->shown[i];
        size_t column = i % n_columns, n_above = i / n_columns;
        double left = NAMES + pitch * (double)column, top = band * (double)n_above + 30;
        for (size_t t = 0; t < f->n_traces && column == 0; t++)
            vx_plot_name(m, NAMES - 10, top + ROW * (double)t + 16, "end", f->traces[t],
                         NAME_LENGTH);
        vx_plot_cluster_begin(m, c->label);
        vx_plot_chip(m, &f->palette, c->label, left + pitch / 2 - 1, top - 14);
        for (size_t t = 0; t < f->n_traces; t++) {
            double r = c->correlations[t], y = top + ROW * (double)t;
            uint32_t colour = correlation_colour(r);
            vx_plot_box(m, left, y, pitch - 2, ROW - 2, colour);
            if (isfinite(r))
                vx_mark(m, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"middle\"%s>%.2f</text>",
                        left + pitch / 2 - 1, y + 16,
                        vx_palette_ink(colour) ? " fill=\"#fff\"" : "",
                        fabs(r) < 0.005 ? 0 : clamp(r, -1, 1));
        }
        vx_plot_cluster_end(m);
    }
    vx_plot_end(m);
    return VOXCLUST_OK;
}
