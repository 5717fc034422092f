/* The figure of the map: the cells over the brightest of the mean image, seen along each axis. */
#include "report/page/figures.h"
#include "report/page/picture.h"

enum {
    LEFT = 60,
    TOP = 34,
    GAP = 64,
    WIDEST = 760,
    TALLEST = 620,
    LEAST_SIDE = 512,
    MAX_ZOOM = 8,
    LEAST_OUTLINED = 3
};

/* The colours: none, those of the assemblies, and that of the other cells. */
enum { UNGROUPED = 1 + VX_N_SAFE_COLOURS, N_COLOURS };
#define UNGROUPED_COLOUR 0xB4B9C4U

typedef struct {
    size_t across, down;
    size_t width, height;
    unsigned char *greys; /* [height][width], as the file's indices rise */
    uint32_t *cells;      /* the same: their numbers, or 0 */
} projection;

typedef struct {
    projection views[VX_SPACE_AXES];
    vx_picture picture;
} workspace;

static workspace workspace_new(vx_arena *arena, uint64_t n_voxels)
{
    workspace w = {.picture = vx_picture_new(arena, vx_max(n_voxels, LEAST_SIDE * LEAST_SIDE))};
    for (size_t v = 0; v < VX_SPACE_AXES; v++) {
        size_t n = vx_min(n_voxels, VX_PICTURE_SIDE * VX_PICTURE_SIDE);
        w.views[v].greys = VX_NEW(arena, unsigned char, n);
        w.views[v].cells = VX_NEW(arena, uint32_t, n);
    }
    return w;
}

uint64_t vx_projections_memory(vx_context *ctx, uint64_t n_voxels)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    workspace_new(&dry_run, n_voxels);
    return dry_run.bytes;
}

/* A cell of an assembly hides any other that it lies in line with. */
static void cast(projection *view, const size_t place[VX_SPACE_AXES], unsigned char grey,
                 const vx_listed_cell *cell)
{
    size_t at = place[view->down] * view->width + place[view->across];
    view->greys[at] = grey > view->greys[at] ? grey : view->greys[at];
    if (cell && cell->kind != VX_ARTEFACT && (cell->assembly > 0 || view->cells[at] == 0))
        view->cells[at] = cell->number;
}

static size_t pixel_of(const vx_orientation_axis *axis, uint64_t index)
{
    return axis->length <= VX_PICTURE_SIDE ? index : index * VX_PICTURE_SIDE / axis->length;
}

static vx_status project(vx_report *report, projection *views, size_t n_views)
{
    const vx_orientation_axis *axes = report->orientation.axes;
    for (uint64_t row = 0, voxel = 0; row < axes[0].length * axes[1].length; row++) {
        size_t place[] = {pixel_of(&axes[0], row / axes[1].length),
                          pixel_of(&axes[1], row % axes[1].length), 0};
        for (uint64_t i = 0; i < axes[2].length; i++, voxel++) {
            unsigned char grey = (unsigned char)vx_map_code(&report->mean, voxel);
            const vx_listed_cell *cell =
                vx_roster_find(&report->roster, vx_map_code(&report->labels, voxel));
            place[2] = pixel_of(&axes[2], i);
            for (size_t v = 0; v < n_views; v++)
                cast(&views[v], place, grey, cell);
        }
        VX_TRY(report->mean.status);
        VX_TRY(report->labels.status);
    }
    return VOXCLUST_OK;
}

/* Of a pixel of the view when that is enlarged. Cells in no assembly are outlined, if there is
 * room. */
static unsigned char colour_at(const vx_roster *roster, const projection *view, size_t zoom,
                               size_t x, size_t y)
{
    const uint32_t *row = view->cells + y / zoom * view->width;
    const vx_listed_cell *cell = vx_roster_find(roster, row[x / zoom]);
    if (!cell)
        return 0;
    if (cell->assembly > 0)
        return (unsigned char)(1 + (cell->assembly - 1) % VX_N_SAFE_COLOURS);
    size_t line = zoom / LEAST_OUTLINED;
    bool is_inside = line > 0 && x >= line && y >= line && x + line < zoom * view->width &&
                     y + line < zoom * view->height;
    for (size_t corner = 0; corner < 4 && is_inside; corner++) {
        size_t across = corner % 2 ? x + line : x - line, down = corner / 2 ? y + line : y - line;
        is_inside = view->cells[down / zoom * view->width + across / zoom] == cell->number;
    }
    return is_inside ? 0 : UNGROUPED;
}

/* The greys, or the cells if the picture is an overlay. They are turned as the panel is, and
 * enlarged, since some programs would otherwise blur them. */
static vx_status draw_layer(vx_report *report, const vx_panel *p, const projection *view,
                            vx_picture picture)
{
    size_t zoom = vx_min(vx_max(LEAST_SIDE / vx_max(view->width, view->height), 1), MAX_ZOOM);
    picture.width = zoom * view->width;
    picture.height = zoom * view->height;
    for (size_t row = 0; row < picture.height; row++) {
        size_t y = p->y.to > p->y.from ? picture.height - 1 - row : row;
        for (size_t column = 0; column < picture.width; column++) {
            size_t x = p->x.to < p->x.from ? picture.width - 1 - column : column;
            picture.pixels[row * picture.width + column] =
                picture.is_overlay ? colour_at(&report->roster, view, zoom, x, y)
                                   : view->greys[y / zoom * view->width + x / zoom];
        }
    }
    return vx_plot_picture(&report->markup, p, &picture);
}

static vx_status draw_view(vx_report *report, const vx_panel *p, const projection *view,
                           vx_picture picture)
{
    vx_markup *m = &report->markup;
    const vx_orientation_axis *axes = report->orientation.axes;
    uint32_t colours[N_COLOURS] = {[UNGROUPED] = UNGROUPED_COLOUR};
    for (size_t i = 1; i < UNGROUPED; i++)
        colours[i] = report->findings.palette.colours[i];
    if (report->findings.k == 0)
        colours[UNGROUPED] = colours[2];
    vx_plot_box(m, p->left, p->top, p->width, p->height, 0);
    vx_mark(m, "<g opacity=\"0.75\">");
    VX_TRY(draw_layer(report, p, view, picture));
    vx_mark(m, "</g>");
    picture.colours = colours;
    picture.n_colours = N_COLOURS;
    picture.is_overlay = true;
    VX_TRY(draw_layer(report, p, view, picture));
    vx_plot_axis(m, p, VX_BOTTOM, axes[view->across].name, true);
    vx_plot_axis(m, p, VX_LEFT, axes[view->down].name, true);
    return VOXCLUST_OK;
}

enum {
    KEY_ROW = VX_CHIP_HEIGHT + 4,
    KEY_COLUMN = VX_CHIP_WIDTH + 4,
    KEY_PER_ROW = 17,
    OTHERS_WIDTH = 130
};

static size_t keyed(const vx_report *report)
{
    return vx_min(report->findings.k, VX_N_SAFE_COLOURS);
}

static void draw_key(vx_report *report, double top)
{
    vx_markup *m = &report->markup;
    if (report->findings.k == 0)
        return;
    vx_mark(
        m,
        "<rect x=\"%d\" y=\"%.0f\" width=\"12\" height=\"12\" fill=\"#%06x\" stroke=\"#6b7280\"/>",
        LEFT, top - 6, UNGROUPED_COLOUR);
    vx_plot_text(m, LEFT + 18, top + 4, "start", "In no assembly");
    for (size_t i = 0; i < keyed(report); i++) {
        size_t row = i / KEY_PER_ROW, column = i % KEY_PER_ROW;
        vx_plot_chip(m, &report->findings.palette, i + 1,
                     LEFT + OTHERS_WIDTH + KEY_COLUMN * (double)column,
                     top + KEY_ROW * (double)row);
    }
}

static vx_status draw(vx_report *report, workspace *w)
{
    vx_markup *m = &report->markup;
    const vx_orientation *o = &report->orientation;
    const size_t sides[VX_SPACE_AXES][2] = {
        {o->across, o->down}, {o->normal, o->down}, {o->across, o->normal}};
    size_t n_views = o->axes[o->normal].length > 1 ? VX_SPACE_AXES : 1;
    double extents[VX_SPACE_AXES], right = 0, bottom = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        extents[a] =
            a == o->normal && n_views == 1 ? 0 : (double)o->axes[a].length * o->axes[a].spacing;
    double scale = fmin(WIDEST / (extents[o->across] + extents[o->normal]),
                        TALLEST / (extents[o->down] + extents[o->normal]));
    vx_panel panels[VX_SPACE_AXES];
    for (size_t v = 0; v < n_views; v++) {
        const vx_orientation_axis *across = &o->axes[sides[v][0]], *down = &o->axes[sides[v][1]];
        w->views[v] = (projection){sides[v][0],
                                   sides[v][1],
                                   vx_min(across->length, VX_PICTURE_SIDE),
                                   vx_min(down->length, VX_PICTURE_SIDE),
                                   w->views[v].greys,
                                   w->views[v].cells};
        panels[v] = vx_voxel_panel(across, down, v == 1 ? right + GAP : LEFT,
                                   v == 2 ? bottom + GAP : TOP, scale);
        right = fmax(right, panels[v].left + panels[v].width);
        bottom = fmax(bottom, panels[v].top + panels[v].height);
    }
    VX_TRY(project(report, w->views, n_views));
    vx_plot_begin(m,
                  fmax(right + 20, LEFT + OTHERS_WIDTH +
                                       KEY_COLUMN * (double)vx_min(keyed(report), KEY_PER_ROW)),
                  bottom + 56 + KEY_ROW * (double)vx_div_up(keyed(report), KEY_PER_ROW),
                  "The cells on the mean image");
    vx_plot_heading(m, &panels[0], n_views > 1 ? "Cells, through all depths" : "Cells");
    for (size_t v = 0; v < n_views; v++)
        VX_TRY(draw_view(report, &panels[v], &w->views[v], w->picture));
    vx_plot_scale_bar(m, o, &panels[0]);
    draw_key(report, bottom + 62);
    vx_plot_end(m);
    return VOXCLUST_OK;
}

vx_status vx_figure_map(vx_report *report)
{
    vx_arena arena = vx_arena_new(report->ctx);
    workspace w = workspace_new(&arena, report->labels.volume.n_voxels);
    vx_status status = arena.status == VOXCLUST_OK ? draw(report, &w) : arena.status;
    vx_arena_free(&arena);
    return status;
}
