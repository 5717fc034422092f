/* A picture inside a figure, as a PNG of one byte a pixel. */
#ifndef VX_REPORT_PAGE_PICTURE_H
#define VX_REPORT_PAGE_PICTURE_H

#include "report/page/orientation.h"
#include "report/page/plot.h"

enum { VX_PICTURE_SIDE = 1024 }; /* the most */

typedef struct {
    vx_context *ctx;
    size_t width, height;
    unsigned char *pixels;   /* from the top left: greys, or places among the colours */
    const uint32_t *colours; /* NULL for greys */
    size_t n_colours;
    bool is_overlay; /* colour 0 is clear */
    unsigned char *png;
    size_t capacity; /* of `png` */
} vx_picture;

/* For pictures of up to so many pixels. */
vx_picture vx_picture_new(vx_arena *arena, uint64_t n_pixels);

/* Stretches it over the panel. */
vx_status vx_plot_picture(vx_markup *markup, const vx_panel *panel, const vx_picture *picture);

/* A panel whose axes count the voxels along these two. */
vx_panel vx_voxel_panel(const vx_orientation_axis *across, const vx_orientation_axis *down,
                        double left, double top, double scale);

/* Beneath the main view of a volume, if its size is known. */
void vx_plot_scale_bar(vx_markup *markup, const vx_orientation *orientation, const vx_panel *panel);

/* A bar of greys, from `low` at the foot of the panel to `high` at its top. */
void vx_plot_grey_bar(vx_markup *markup, const vx_panel *bar, uint32_t low, uint32_t high,
                      const char *title);

#endif
