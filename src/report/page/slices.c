/* The middle slice of the mean image and of the labels, each as a PNG inside an SVG. */
#include <inttypes.h>
#include <png.h>

#include "report/page/figures.h"

enum { MAX_SIDE = 1024, ZOOMED_SIDE = 512, MAX_ZOOM = 8, LEFT = 60, TOP = 34, THINNEST = 24 };

typedef struct {
    unsigned char *pixels, *png;
    size_t capacity; /* of `png` */
} buffers;

static buffers buffers_new(vx_arena *arena, uint64_t n_voxels)
{
    uint64_t zoomed = vx_min(n_voxels * MAX_ZOOM * MAX_ZOOM, ZOOMED_SIDE * ZOOMED_SIDE);
    uint64_t n = vx_min(vx_max(n_voxels, zoomed), MAX_SIDE * MAX_SIDE);
    buffers b = {.capacity = n + n / 32 + 8 * VX_KIB};
    b.pixels = VX_NEW(arena, unsigned char, n);
    b.png = VX_NEW(arena, unsigned char, b.capacity);
    vx_charge(arena, VX_ZLIB_MEMORY);
    return b;
}

uint64_t vx_slices_memory(vx_context *ctx, uint64_t n_voxels)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    buffers_new(&dry_run, n_voxels);
    return dry_run.bytes;
}

/* Visits the voxels in the order of the file, whichever way they lie in the picture. */
static void cut(const vx_orientation *orientation, vx_map *map, const png_image *image,
                unsigned char *pixels)
{
    uint64_t counts[VX_SPACE_AXES], at[VX_SPACE_AXES];
    counts[orientation->across] = image->width;
    counts[orientation->down] = image->height;
    counts[orientation->normal] = 1;
    for (at[0] = 0; at[0] < counts[0]; at[0]++) {
        for (at[1] = 0; at[1] < counts[1]; at[1]++) {
            for (at[2] = 0; at[2] < counts[2]; at[2]++) {
                uint64_t voxel = 0, x = at[orientation->across], y = at[orientation->down];
                for (size_t a = 0; a < VX_SPACE_AXES; a++) {
                    uint64_t n = orientation->axes[a].length;
                    voxel = voxel * n +
                            (counts[a] == n ? at[a] : (2 * at[a] + 1) * n / (2 * counts[a]));
                }
                x = orientation->axes[orientation->across].leftward ? image->width - 1 - x : x;
                y = orientation->axes[orientation->down].upward ? image->height - 1 - y : y;
                pixels[y * image->width + x] =
                    (unsigned char)vx_palette_index(vx_map_code(map, voxel));
            }
        }
    }
}

static vx_status embed(vx_report *report, vx_map *map, buffers b)
{
    const vx_orientation *orientation = &report->orientation;
    uint64_t width = orientation->axes[orientation->across].length,
             height = orientation->axes[orientation->down].length;
    /* Some programs smooth any picture that they enlarge, which would blend the labels' colours. */
    uint64_t zoom =
        map->k > 0 ? vx_min(vx_max(ZOOMED_SIDE / vx_max(width, height), 1), MAX_ZOOM) : 1;
    unsigned char colours[3 * (1 + VX_N_COLOURS)];
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)vx_min(zoom * width, MAX_SIDE),
                       .height = (png_uint_32)vx_min(zoom * height, MAX_SIDE),
                       .format = map->k > 0 ? PNG_FORMAT_RGB_COLORMAP : PNG_FORMAT_GRAY,
                       .flags = PNG_IMAGE_FLAG_FAST,
                       .colormap_entries = (png_uint_32)vx_min(map->k, VX_N_COLOURS) + 1};
    for (size_t i = 0; i < sizeof colours; i++)
        colours[i] = (unsigned char)(report->findings.palette.colours[i / 3] >> (16 - i % 3 * 8));
    cut(orientation, map, &image, b.pixels);
    VX_TRY(map->status);
    png_alloc_size_t size = b.capacity;
    if (!png_image_write_to_memory(&image, b.png, &size, 0, b.pixels, 0, colours))
        return VX_FAIL(report->ctx, VOXCLUST_ERROR_MEMORY, "cannot make a picture of %s: %s",
                       map->volume.name, image.message);
    vx_mark_base64(&report->markup, b.png, size);
    vx_mark_base64_end(&report->markup);
    return VOXCLUST_OK;
}

/* In true proportions, unless that would leave the slice too thin to see. */
static vx_panel place(const vx_orientation *orientation)
{
    const vx_orientation_axis *across = &orientation->axes[orientation->across],
                              *down = &orientation->axes[orientation->down];
    double n_across = (double)across->length, n_down = (double)down->length;
    double width = n_across * across->spacing, height = n_down * down->spacing;
    double scale = fmin((width > 2 * height ? 860 : 440) / width, 400 / height);
    return (vx_panel){LEFT,
                      TOP,
                      fmax(round(width * scale), THINNEST),
                      fmax(round(height * scale), THINNEST),
                      across->leftward ? (vx_interval){n_across - 0.5, -0.5}
                                       : (vx_interval){-0.5, n_across - 0.5},
                      down->upward ? (vx_interval){-0.5, n_down - 0.5}
                                   : (vx_interval){n_down - 0.5, -0.5}};
}

static void draw_scale_bar(vx_markup *m, const vx_orientation *orientation, const vx_panel *p)
{
    double width =
        p->width * orientation->bar_voxels / (double)orientation->axes[orientation->across].length;
    double right = p->left + p->width, y = p->top + p->height + 28;
    vx_plot_box(m, right - width, y, width, 3, 0x1F2430);
    vx_mark(m, "<text x=\"%.0f\" y=\"%.0f\" text-anchor=\"end\">%g ", right, y + 16,
            orientation->bar_length);
    vx_mark_text(m, orientation->units, VX_NAME_SIZE);
    vx_mark(m, "</text>\n");
}

static vx_status draw_slice(vx_report *report, vx_map *map, const vx_panel *p, const char *subject)
{
    vx_markup *m = &report->markup;
    const vx_orientation *orientation = &report->orientation;
    const vx_orientation_axis *normal = &orientation->axes[orientation->normal];
    char heading[64] = "";
    vx_append(heading, sizeof heading, "%s", subject);
    if (normal->length > 1)
        vx_append(heading, sizeof heading, ", %s = %" PRIu64, normal->name, normal->length / 2);
    vx_plot_heading(m, p, heading);
    vx_plot_axis(m, p, VX_BOTTOM, orientation->axes[orientation->across].name, true);
    vx_plot_axis(m, p, VX_LEFT, orientation->axes[orientation->down].name, true);
    if (orientation->bar_voxels > 0)
        draw_scale_bar(m, orientation, p);
    vx_mark(
        m,
        "<image x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\" preserveAspectRatio=\"none\" "
        "image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\" "
        "xlink:href=\"data:image/png;base64,",
        p->left, p->top, p->width, p->height);
    vx_arena arena = vx_arena_new(report->ctx);
    buffers b = buffers_new(&arena, map->volume.n_voxels);
    vx_status status = arena.status == VOXCLUST_OK ? embed(report, map, b) : arena.status;
    vx_arena_free(&arena);
    vx_mark(m, "\"/>\n");
    return status;
}

vx_status vx_figure_mean(vx_report *report)
{
    vx_markup *m = &report->markup;
    vx_panel p = place(&report->orientation);
    vx_panel bar = {LEFT + p.width + 14, TOP, 12, fmax(p.height, 100), {0, 1}, report->mean.greys};
    vx_plot_begin(m, bar.left + 90, TOP + bar.height + 50, "A slice of the mean image");
    VX_TRY(draw_slice(report, &report->mean, &p, "Mean image"));
    vx_mark(m,
            "<linearGradient id=\"greys\" x2=\"0\" y2=\"1\"><stop stop-color=\"#fff\"/>"
            "<stop offset=\"1\" stop-color=\"#000\"/></linearGradient>"
            "<rect x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\" fill=\"url(#greys)\" "
            "stroke=\"#6b7280\"/>\n",
            bar.left, bar.top, bar.width, bar.height);
    vx_plot_axis(m, &bar, VX_RIGHT, "Intensity", false);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

vx_status vx_figure_labels(vx_report *report)
{
    enum { ROW = VX_CHIP_HEIGHT + 3, COLUMN = VX_CHIP_WIDTH + 3 };
    vx_markup *m = &report->markup;
    const vx_findings *f = &report->findings;
    vx_panel p = place(&report->orientation);
    double height = fmax(fmax(p.height, 100), ROW * (double)vx_div_up(f->n_shown, 10));
    size_t n_columns = vx_div_up(f->n_shown, (size_t)(height / ROW));
    size_t n_rows = vx_div_up(f->n_shown, n_columns);
    double left = LEFT + p.width + 14;
    vx_plot_begin(m, left + fmax(COLUMN * (double)n_columns + 4, 90), TOP + height + 50,
                  "A slice of the labels");
    VX_TRY(draw_slice(report, &report->labels, &p, "Clusters"));
    for (size_t i = 0; i < f->n_shown; i++) {
        size_t column = i / n_rows, row = i % n_rows;
        vx_plot_cluster_begin(m, f->shown[i].label);
        vx_plot_chip(m, &f->palette, f->shown[i].label,
                     left + COLUMN * (double)column + VX_CHIP_WIDTH / 2.0,
                     TOP + ROW * (double)row + VX_CHIP_HEIGHT / 2.0);
        vx_plot_cluster_end(m);
    }
    vx_plot_end(m);
    return VOXCLUST_OK;
}
