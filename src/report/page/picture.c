#include "report/page/picture.h"

#include <png.h>

#include "report/page/packer.h"

enum { THINNEST = 24 };

vx_picture vx_picture_new(vx_arena *arena, uint64_t n_pixels)
{
    uint64_t n = vx_min(n_pixels, VX_PICTURE_SIDE * VX_PICTURE_SIDE);
    vx_picture picture = {.ctx = arena->ctx, .capacity = n + n / 32 + 8 * VX_KIB};
    picture.pixels = VX_NEW(arena, unsigned char, n);
    picture.png = VX_NEW(arena, unsigned char, picture.capacity);
    vx_charge(arena, VX_ZLIB_MEMORY);
    return picture;
}

vx_status vx_plot_picture(vx_markup *m, const vx_panel *p, const vx_picture *picture)
{
    unsigned char colours[4 * (1 + VX_N_COLOURS)], *channel = colours;
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)picture->width,
                       .height = (png_uint_32)picture->height,
                       .format = !picture->colours     ? PNG_FORMAT_GRAY
                                 : picture->is_overlay ? PNG_FORMAT_RGBA_COLORMAP
                                                       : PNG_FORMAT_RGB_COLORMAP,
                       .flags = PNG_IMAGE_FLAG_FAST,
                       .colormap_entries = (png_uint_32)picture->n_colours};
    for (size_t i = 0; picture->colours && i < picture->n_colours; i++) {
        for (int shift = 16; shift >= 0; shift -= 8)
            *channel++ = (unsigned char)(picture->colours[i] >> shift);
        if (picture->is_overlay)
            *channel++ = i > 0 ? UINT8_MAX : 0;
    }
    png_alloc_size_t size = picture->capacity;
    if (!png_image_write_to_memory(&image, picture->png, &size, 0, picture->pixels, 0, colours))
        return VX_FAIL(picture->ctx, VOXCLUST_ERROR_MEMORY,
                       "cannot make a picture for the report: %s", image.message);
    vx_mark(
        m,
        "<image x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\" preserveAspectRatio=\"none\" "
        "image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\" "
        "xlink:href=\"data:image/png;base64,",
        p->left, p->top, p->width, p->height);
    vx_mark_base64(m, picture->png, size);
    vx_mark_base64_end(m);
    vx_mark(m, "\"/>\n");
    return VOXCLUST_OK;
}

/* In true proportions, unless that would leave it too thin to see. */
vx_panel vx_voxel_panel(const vx_orientation_axis *across, const vx_orientation_axis *down,
                        double left, double top, double scale)
{
    double n_across = (double)across->length, n_down = (double)down->length;
    return (vx_panel){left,
                      top,
                      fmax(round(n_across * across->spacing * scale), THINNEST),
                      fmax(round(n_down * down->spacing * scale), THINNEST),
                      across->leftward ? (vx_interval){n_across - 0.5, -0.5}
                                       : (vx_interval){-0.5, n_across - 0.5},
                      down->upward ? (vx_interval){-0.5, n_down - 0.5}
                                   : (vx_interval){n_down - 0.5, -0.5}};
}

void vx_plot_scale_bar(vx_markup *m, const vx_orientation *orientation, const vx_panel *p)
{
    double width =
        p->width * orientation->bar_voxels / (double)orientation->axes[orientation->across].length;
    double right = p->left + p->width, y = p->top + p->height + 28;
    if (!(width > 0))
        return;
    vx_plot_box(m, right - width, y, width, 3, 0x1F2430);
    vx_mark(m, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"end\">%g ", right, y + 16,
            orientation->bar_length);
    vx_mark_text(m, orientation->units, VX_NAME_SIZE);
    vx_mark(m, "</text>\n");
}

void vx_plot_grey_bar(vx_markup *m, const vx_panel *bar, uint32_t low, uint32_t high,
                      const char *title)
{
    vx_mark(m,
            "<linearGradient id=\"greys\" x2=\"0\" y2=\"1\"><stop stop-color=\"#%06x\"/>"
            "<stop offset=\"1\" stop-color=\"#%06x\"/></linearGradient>"
            "<rect x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\" fill=\"url(#greys)\" "
            "stroke=\"#6b7280\"/>\n",
            high, low, bar->left, bar->top, bar->width, bar->height);
    vx_plot_axis(m, bar, VX_RIGHT, title, false);
}
