/* The parts of an SVG figure. Styles are attributes, which every drawing program reads. */
#ifndef VX_REPORT_PAGE_PLOT_H
#define VX_REPORT_PAGE_PLOT_H

#include <math.h>

#include "report/page/markup.h"
#include "report/page/palette.h"

/* The values at a panel's left and right, or at its bottom and top. */
typedef struct {
    double from, to;
} vx_interval;
#define VX_EMPTY_INTERVAL ((vx_interval){INFINITY, -INFINITY})

/* Widens an interval to hold a value, if that is finite. */
void vx_interval_include(vx_interval *interval, double value);
vx_interval vx_interval_of(const float *values, size_t n);

/* With a share of its width added at each end. The result is never empty or a point. */
vx_interval vx_interval_padded(vx_interval interval, double share);

/* The least of 1, 2, 5, 10, 20... and their tenths that is at least `value`. */
double vx_round_step(double value);

typedef struct {
    double left, top, width, height;
    vx_interval x, y;
} vx_panel;

double vx_panel_x(const vx_panel *panel, double value);
double vx_panel_y(const vx_panel *panel, double value);

typedef enum { VX_BOTTOM, VX_LEFT, VX_RIGHT } vx_side;

/* An axis with ticks; `whole` keeps those at whole numbers. The title may be NULL. */
void vx_plot_axis(vx_markup *markup, const vx_panel *panel, vx_side side, const char *title,
                  bool whole);

/* A line through n points whose x rises. It breaks at gaps and at values that are not finite. Where
 * points crowd, it keeps the highest and lowest in each column of pixels. */
void vx_plot_line(vx_markup *markup, const vx_panel *panel, const double *x, const float *y,
                  size_t n, uint32_t colour, double thickness);

/* `anchor` is "start", "middle" or "end". As with vx_mark, the text is not escaped. */
void vx_plot_text(vx_markup *markup, double x, double y, const char *anchor, const char *format,
                  ...) VX_PRINTF(5, 6);

/* Any text, cut to `most` characters, and whole under the pointer. */
void vx_plot_name(vx_markup *markup, double x, double y, const char *anchor, const char *name,
                  size_t most);

/* A bold heading over the panel. */
void vx_plot_heading(vx_markup *markup, const vx_panel *panel, const char *heading);

void vx_plot_box(vx_markup *markup, double x, double y, double width, double height,
                 uint32_t colour);

/* A cluster's number on its colour, centred on the point. */
enum { VX_CHIP_WIDTH = 30, VX_CHIP_HEIGHT = 16 };
void vx_plot_chip(vx_markup *markup, const vx_palette *palette, size_t label, double x, double y);

/* What lies between these two answers to a click in the page. */
void vx_plot_cluster_begin(vx_markup *markup, size_t label);
void vx_plot_cluster_end(vx_markup *markup);

void vx_plot_begin(vx_markup *markup, double width, double height, const char *title);
void vx_plot_end(vx_markup *markup);

#endif
