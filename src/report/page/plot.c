#include "report/page/plot.h"

#include <stdarg.h>
#include <stdio.h>

void vx_interval_include(vx_interval *interval, double value)
{
    if (isfinite(value))
        *interval = (vx_interval){value < interval->from ? value : interval->from,
                                  value > interval->to ? value : interval->to};
}

vx_interval vx_interval_of(const float *values, size_t n)
{
    vx_interval interval = VX_EMPTY_INTERVAL;
    for (size_t i = 0; i < n; i++)
        vx_interval_include(&interval, values[i]);
    return interval;
}

vx_interval vx_interval_padded(vx_interval interval, double share)
{
    double width = interval.to - interval.from, size = fmax(fabs(interval.from), fabs(interval.to));
    if (!(width >= 0 && size < 1e300))
        return (vx_interval){0, 1};
    double pad = width > 1e-12 * size && width > 1e-300 ? share * width
                 : size > 1e-200                        ? size / 100
                                                        : 1;
    return (vx_interval){interval.from - pad, interval.to + pad};
}

double vx_round_step(double value)
{
    double power = pow(10, floor(log10(value))), lead = value / power;
    return power * (lead <= 1 ? 1 : lead <= 2 ? 2 : lead <= 5 ? 5 : 10);
}

double vx_panel_x(const vx_panel *p, double value)
{
    return p->left + p->width * (value - p->x.from) / (p->x.to - p->x.from);
}

double vx_panel_y(const vx_panel *p, double value)
{
    return p->top + p->height * (p->y.to - value) / (p->y.to - p->y.from);
}

void vx_plot_text(vx_markup *m, double x, double y, const char *anchor, const char *format, ...)
{
    char text[256];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    vx_mark(m, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, text);
}

void vx_plot_name(vx_markup *m, double x, double y, const char *anchor, const char *name,
                  size_t most)
{
    vx_mark(m, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"%s\"><title>", x, y, anchor);
    vx_mark_text(m, name, SIZE_MAX);
    vx_mark(m, "</title>");
    vx_mark_text(m, name, most);
    vx_mark(m, "</text>\n");
}

void vx_plot_heading(vx_markup *m, const vx_panel *p, const char *heading)
{
    vx_plot_text(m, p->left, p->top - 12, "start", "<tspan font-weight=\"bold\">%s</tspan>",
                 heading);
}

static void rule(vx_markup *m, double x, double y, double dx, double dy)
{
    vx_mark(m, "<path d=\"M%.1f %.1fl%.1f %.1f\" stroke=\"#6b7280\"/>", x, y, dx, dy);
}

void vx_plot_axis(vx_markup *m, const vx_panel *p, vx_side side, const char *title, bool whole)
{
    enum { MAX_TICKS = 32 };
    bool level = side == VX_BOTTOM;
    vx_interval interval = level ? p->x : p->y;
    double low = fmin(interval.from, interval.to), high = fmax(interval.from, interval.to);
    double step = vx_round_step((high - low) / fmax(level ? p->width / 45 : p->height / 36, 2));
    int digits = (int)fmax(6, ceil(log10(fmax(fabs(low), fabs(high)) / step)) + 1), longest = 1;
    if (level && (digits > 6 || high >= 1e5))
        step = vx_round_step(1.5 * step);
    if (floor(high / step) <= ceil(low / step)) /* one tick gives no scale */
        step = vx_round_step(step / 3);
    step = fmax(step, whole ? 1 : 0);
    double x = side == VX_RIGHT ? p->left + p->width : p->left, y = p->top + p->height;
    double outward = side == VX_RIGHT ? 1 : -1, first = ceil(low / step);
    rule(m, x, y, level ? p->width : 0, level ? 0 : -p->height);
    for (int i = 0; i < MAX_TICKS && (first + i) * step <= high; i++) {
        char label[32];
        double value = (first + i) * step;
        int length = snprintf(label, sizeof label, "%.*g", digits, value);
        longest = length > longest ? length : longest;
        if (level) {
            rule(m, vx_panel_x(p, value), y, 0, 4);
            vx_plot_text(m, vx_panel_x(p, value), y + 18, "middle", "%s", label);
        } else {
            rule(m, x, vx_panel_y(p, value), 4 * outward, 0);
            vx_plot_text(m, x + 7 * outward, vx_panel_y(p, value) + 4,
                         side == VX_RIGHT ? "start" : "end", "%s", label);
        }
    }
    if (title && level)
        vx_plot_text(m, x + p->width / 2, y + 37, "middle", "%s", title);
    else if (title)
        vx_mark(m,
                "<text transform=\"translate(%.0f %.0f) rotate(-90)\" text-anchor=\"middle\">%s"
                "</text>\n",
                x + outward * (19 + 7 * longest) + 4, y - p->height / 2, title);
}

/* To a tenth of a pixel. A figure has up to 60,000 points, for which printf is too slow. */
static char *prepend_coordinate(char *end, double value, char before)
{
    unsigned tenths = value > 0 && value < 1e6 ? (unsigned)(10 * value + 0.5) : 0;
    for (int place = 0; place < 2 || tenths > 0; place++, tenths /= 10) {
        *--end = (char)('0' + tenths % 10);
        if (place == 0)
            *--end = '.';
    }
    *--end = before;
    return end;
}

static void add_point(vx_markup *m, const vx_panel *p, double x, double y, char verb)
{
    char text[32], *end = text + sizeof text;
    char *start = prepend_coordinate(end, vx_panel_y(p, y), ',');
    start = prepend_coordinate(start, vx_panel_x(p, x), verb);
    vx_mark_bytes(m, start, (size_t)(end - start));
}

void vx_plot_line(vx_markup *m, const vx_panel *p, const double *x, const float *y, size_t n,
                  uint32_t colour, double thickness)
{
    double pixel = (p->x.to - p->x.from) / p->width;
    double gap = fmax(8 * (x[n - 1] - x[0]) / (double)n, 4 * pixel), last = -INFINITY;
    vx_mark(m,
            "<path fill=\"none\" stroke=\"#%06x\" stroke-width=\"%g\" stroke-linejoin=\"round\" "
            "stroke-linecap=\"round\" d=\"",
            colour, thickness);
    for (size_t i = 0, end; i < n; i = end) {
        size_t low = i, high = i;
        end = i + 1;
        if (!isfinite(y[i]) || !isfinite(x[i]))
            continue;
        for (; end < n && x[end] - x[i] < pixel; end++) {
            low = isfinite(y[end]) && y[end] < y[low] ? end : low;
            high = isfinite(y[end]) && y[end] > y[high] ? end : high;
        }
        size_t first = vx_min(low, high), second = vx_max(low, high);
        bool starts = x[i] - last > gap;
        add_point(m, p, x[first], y[first], starts ? 'M' : ' ');
        if (second > first || starts) /* so that a lone point shows as a dot */
            add_point(m, p, x[second], y[second], ' ');
        last = x[end - 1];
    }
    vx_mark(m, "\"/>\n");
}

void vx_plot_box(vx_markup *m, double x, double y, double width, double height, uint32_t colour)
{
    vx_mark(m, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"#%06x\"/>", x, y,
            width, height, colour);
}

void vx_plot_chip(vx_markup *m, const vx_palette *palette, size_t label, double x, double y)
{
    uint32_t colour = vx_palette_colour(palette, label);
    vx_mark(m,
            "<rect x=\"%.0f\" y=\"%.0f\" width=\"%d\" height=\"%d\" rx=\"4\" fill=\"#%06x\"/>"
            "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"middle\" font-size=\"11\" "
            "font-weight=\"bold\" fill=\"#%06x\">%zu</text>\n",
            round(x) - VX_CHIP_WIDTH / 2.0, round(y) - VX_CHIP_HEIGHT / 2.0, VX_CHIP_WIDTH,
            VX_CHIP_HEIGHT, colour, round(x), round(y) + 4, vx_palette_ink(colour), label);
}

void vx_plot_cluster_begin(vx_markup *m, size_t label)
{
    vx_mark(m, "<g data-cluster=\"%zu\">", label);
}

void vx_plot_cluster_end(vx_markup *m)
{
    vx_mark(m, "</g>\n");
}

void vx_plot_begin(vx_markup *m, double width, double height, const char *title)
{
    vx_mark(
        m,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" "
        "width=\"%.0f\" height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\" aria-label=\"%s\" "
        "font-family=\"Helvetica, Arial, Lato, sans-serif\" font-size=\"12\" "
        "fill=\"#1f2430\">\n",
        width, height, width, height, title);
    vx_plot_box(m, 0, 0, round(width), round(height), 0xFFFFFF);
}

void vx_plot_end(vx_markup *m)
{
    vx_mark(m, "</svg>\n");
}
