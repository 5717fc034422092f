/* The figures of what was taken out of the recording, and of the mean responses to events. */
#include "report/page/figures.h"

enum { WIDTH = 1080, INK = 0x39445C };

/* ---- What was taken out ---- */

/* The light in percent, in room for one trace. */
static void plot_light(vx_report *report, vx_panel p, size_t column, const char *heading)
{
    const vx_courses *c = &report->removed;
    float *percent = report->roster.trace;
    for (size_t b = 0; b < c->n_bins; b++)
        percent[b] = 100 * vx_course(c, column)[b];
    p.y = vx_interval_padded(vx_interval_of(percent, c->n_bins), 0.08);
    vx_plot_heading(&report->markup, &p, heading);
    vx_plot_line(&report->markup, &p, c->times, percent, c->n_bins, INK, 1.2);
    vx_plot_axis(&report->markup, &p, VX_LEFT, "% of light", false);
}

vx_status vx_figure_removed(vx_report *report)
{
    enum { TOP = 30, PITCH = 112, HEIGHT = 76, MOTION_LEFT = 620 };
    vx_markup *m = &report->markup;
    const vx_courses *c = &report->removed;
    vx_panel p = {80, TOP, 440, HEIGHT, vx_time_span(report), {0, 1}};
    vx_plot_begin(m, WIDTH, TOP + PITCH + HEIGHT + 50,
                  "The drift, flicker and motion that were taken out");
    plot_light(report, p, VX_DRIFT, "Drift");
    p.top += PITCH;
    plot_light(report, p, VX_FLICKER, "Flicker");
    vx_plot_time_axis(report, &p);

    size_t moving[VX_SPACE_AXES], n = 0;
    for (size_t i = VX_MOTION; i < VX_REMOVED; i++)
        if (vx_interval_of(vx_course(c, i), c->n_bins).to > 0)
            moving[n++] = i;
    p = (vx_panel){MOTION_LEFT,
                   TOP,
                   p.width,
                   PITCH + HEIGHT,
                   p.x,
                   vx_interval_padded(
                       vx_interval_of(vx_course(c, VX_MOTION), VX_SPACE_AXES * c->n_bins), 0.08)};
    vx_plot_heading(m, &p, "Motion");
    vx_plot_time_axis(report, &p);
    p.height /= (double)vx_max(n, 1);
    for (size_t i = 0; i < n; i++) {
        char title[16] = "";
        vx_panel row = {p.left, p.top + p.height * (double)i + 4, p.width, p.height - 8, p.x, p.y};
        vx_append(title, sizeof title, "%c, voxels", "xyz"[moving[i] - VX_MOTION]);
        vx_plot_line(m, &row, c->times, vx_course(c, moving[i]), c->n_bins, INK, 1.2);
        vx_plot_axis(m, &row, VX_LEFT, title, false);
    }
    vx_plot_end(m);
    return VOXCLUST_OK;
}

/* ---- Trials ---- */

static double error_at(const vx_tuning *r, size_t i)
{
    return isfinite(r->errors[i]) ? r->errors[i] : 0;
}

static vx_interval span_of_means(const vx_tuning *r, size_t assembly, size_t n_columns)
{
    vx_interval span = {0, 0};
    for (const vx_trial_mean *mean = r->means[assembly]; mean < r->means[assembly] + n_columns;
         mean++) {
        for (size_t i = mean->first; i < mean->first + mean->n_points; i++) {
            vx_interval_include(&span, r->values[i] - error_at(r, i));
            vx_interval_include(&span, r->values[i] + error_at(r, i));
        }
    }
    return vx_interval_padded(span, 0.05);
}

static void plot_error_band(vx_markup *m, const vx_panel *p, const vx_tuning *r,
                            const vx_trial_mean *mean, uint32_t colour)
{
    size_t n = mean->n_points;
    vx_mark(m, "<polygon fill=\"#%06x\" fill-opacity=\"0.4\" points=\"", colour);
    for (size_t j = 0; j < 2 * n; j++) {
        size_t i = mean->first + (j < n ? j : 2 * n - 1 - j);
        if (isfinite(r->values[i]))
            vx_mark(m, "%.1f,%.1f ", vx_panel_x(p, r->lags[i]),
                    vx_panel_y(p, r->values[i] + (j < n ? 1 : -1) * error_at(r, i)));
    }
    vx_mark(m, "\"/>\n");
}

static void plot_mean(vx_report *report, vx_panel p, size_t assembly, size_t regressor,
                      bool is_last)
{
    vx_markup *m = &report->markup;
    const vx_tuning *r = &report->tuning;
    const vx_trial_mean *mean = &r->means[assembly][regressor];
    const double *lags = r->lags + mean->first;
    if (mean->n_points == 0)
        return;
    p.x = vx_interval_padded((vx_interval){lags[0], lags[mean->n_points - 1]}, 0);
    vx_mark(m, "<path d=\"M%.1f %.1fv%.1f\" stroke=\"#b4b9c4\"/>", vx_panel_x(&p, 0), p.top,
            p.height);
    plot_error_band(m, &p, r, mean, vx_palette_colour(&report->findings.palette, assembly + 1));
    vx_plot_line(m, &p, lags, r->values + mean->first, mean->n_points, INK, 1.2);
    if (is_last)
        vx_plot_axis(m, &p, VX_BOTTOM, NULL, false);
}

/* A row for each assembly, on a scale of its own, and a column for each kind of event. */
vx_status vx_figure_trials(vx_report *report)
{
    enum { LEFT = 112, TOP = 50, PITCH = 66, GAP = 14, MOST_COLUMNS = 12, LETTER = 7 };
    vx_markup *m = &report->markup;
    const vx_tuning *r = &report->tuning;
    size_t n_rows = vx_min(r->n_averaged, VX_MAX_GROUPS),
           n_columns = vx_min(r->n_regressors, MOST_COLUMNS);
    double pitch = floor(fmin((WIDTH - LEFT) / (double)n_columns, 240));
    double width = fmax(LEFT + pitch * (double)n_columns, 480),
           bottom = TOP + PITCH * (double)n_rows;
    vx_plot_begin(m, width, bottom + 36, "The assemblies' mean responses to events");
    vx_plot_text(m, LEFT, 18, "start",
                 "<tspan fill=\"#6b7280\">Change in %s: the mean over trials, with its standard "
                 "error</tspan>",
                 vx_quantity(report));
    for (size_t c = 0; c < n_columns; c++)
        vx_plot_name(m, LEFT + pitch * ((double)c + 0.5) - GAP / 2.0, TOP - 8, "middle",
                     r->names[c], (size_t)pitch / LETTER - 1);
    for (size_t a = 0; a < n_rows; a++) {
        vx_panel p = {LEFT,   TOP + PITCH * (double)a,       pitch - GAP, PITCH - GAP,
                      {0, 1}, span_of_means(r, a, n_columns)};
        vx_plot_cluster_begin(m, a + 1);
        vx_plot_chip(m, &report->findings.palette, a + 1, 24, p.top + p.height / 2);
        vx_plot_axis(m, &p, VX_LEFT, NULL, false);
        for (size_t c = 0; c < n_columns; c++) {
            p.left = LEFT + pitch * (double)c;
            plot_mean(report, p, a, c, a + 1 == n_rows);
        }
        vx_plot_cluster_end(m);
    }
    vx_plot_text(m, LEFT + pitch * (double)n_columns / 2, bottom + 26, "middle",
                 "Time from onset%s", report->findings.time_unit);
    vx_plot_end(m);
    return VOXCLUST_OK;
}
