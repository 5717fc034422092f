/* The middle slice of the mean image and of the labels, each as a PNG inside an SVG. */
#include <inttypes.h>

#include "report/page/figures.h"
#include "report/page/picture.h"

enum { ZOOMED_SIDE = 512, MAX_ZOOM = 8, LEFT = 60, TOP = 34 };

static vx_picture picture_new(vx_arena *arena, uint64_t n_voxels)
{
    uint64_t zoomed = vx_min(n_voxels * MAX_ZOOM * MAX_ZOOM, ZOOMED_SIDE * ZOOMED_SIDE);
    return vx_picture_new(arena, vx_max(n_voxels, zoomed));
}

uint64_t vx_slices_memory(vx_context *ctx, uint64_t n_voxels)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    picture_new(&dry_run, n_voxels);
    return dry_run.bytes;
}

/* Visits the voxels in the order of the file, whichever way they lie in the picture. */
static void cut(const vx_orientation *orientation, vx_map *map, const vx_picture *image)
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
                image->pixels[y * image->width + x] =
                    (unsigned char)vx_palette_index(vx_map_code(map, voxel));
            }
        }
    }
}

static vx_status embed(vx_report *report, vx_map *map, const vx_panel *p, vx_picture picture)
{
    const vx_orientation *orientation = &report->orientation;
    uint64_t width = orientation->axes[orientation->across].length,
             height = orientation->axes[orientation->down].length;
    /* Some programs smooth any picture that they enlarge, which would blend the labels' colours. */
    uint64_t zoom =
        map->k > 0 ? vx_min(vx_max(ZOOMED_SIDE / vx_max(width, height), 1), MAX_ZOOM) : 1;
    picture.width = vx_min(zoom * width, VX_PICTURE_SIDE);
    picture.height = vx_min(zoom * height, VX_PICTURE_SIDE);
    picture.colours = map->k > 0 ? report->findings.palette.colours : NULL;
    picture.n_colours = vx_min(map->k, VX_N_COLOURS) + 1;
    cut(orientation, map, &picture);
    VX_TRY(map->status);
    return vx_plot_picture(&report->markup, p, &picture);
}

static vx_panel place(const vx_orientation *orientation)
{
    const vx_orientation_axis *across = &orientation->axes[orientation->across],
                              *down = &orientation->axes[orientation->down];
    double width = (double)across->length * across->spacing,
           height = (double)down->length * down->spacing;
    return vx_voxel_panel(across, down, LEFT, TOP,
                          fmin((width > 2 * height ? 860 : 440) / width, 400 / height));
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
    vx_plot_scale_bar(m, orientation, p);
    vx_arena arena = vx_arena_new(report->ctx);
    vx_picture picture = picture_new(&arena, map->volume.n_voxels);
    vx_status status = arena.status == VOXCLUST_OK ? embed(report, map, p, picture) : arena.status;
    vx_arena_free(&arena);
    return status;
}

vx_status vx_figure_mean(vx_report *report)
{
    vx_markup *m = &report->markup;
    vx_panel p = place(&report->orientation);
    vx_panel bar = {LEFT + p.width + 14, TOP, 12, fmax(p.height, 100), {0, 1}, report->mean.greys};
    vx_plot_begin(m, bar.left + 90, TOP + bar.height + 50, "A slice of the mean image");
    VX_TRY(draw_slice(report, &report->mean, &p, "Mean image"));
    vx_plot_grey_bar(m, &bar, 0x000000, 0xFFFFFF, "Intensity");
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
