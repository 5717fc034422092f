#include "phantom/tissue.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "phantom/activity.h"
#include "phantom/artefacts.h"
#include "phantom/canvas.h"

#define DEFAULT_SHAPE "1200,10,72,96"
#define LEAST_SPACING 0.01
#define MOST_SPACING 100.0
#define NEUROPIL_CELLS 5 /* between its nodes, in widths of a cell */

enum { NOISE_STREAM = 5, BATCH_LEVELS = 1 << 18 };
enum { ROOM = VX_RENDER_VOXELS + 1 + 2 * VX_BUCKET };

typedef struct {
    vx_scene scene;
    voxclust_simulate_options options;
    vx_somata somata;
    vx_canvas canvas;
    vx_lattice neuropil; /* without nodes unless it is active */
    vx_activity activity;
    float *levels; /* [scene.batch][n_levels]: the cells' for the canvas, then the nodes' dF/F */
    size_t n_levels;
    bool by_rows; /* some option treats rows differently */
} tissue;

typedef struct {
    uint64_t number;
    const float *levels;
    vx_frame_artefacts artefacts;
    float photons; /* for each step of the canvas */
} frame;

/* Some voxels of one row. */
typedef struct {
    uint64_t at[VX_SPACE_AXES];
    size_t n;
} run;

/* As much of the n voxels from `voxel` on as lies in one row. */
static run run_from(const tissue *t, uint64_t voxel, size_t n)
{
    const uint64_t *lengths = t->somata.lengths;
    uint64_t row = voxel / lengths[VX_X], x = voxel % lengths[VX_X];
    return (run){{row / lengths[VX_Y], row % lengths[VX_Y], x}, vx_min(n, lengths[VX_X] - x)};
}

static uint64_t place_of(const tissue *t, run r)
{
    const int64_t voxel[] = {(int64_t)r.at[VX_Z], (int64_t)r.at[VX_Y], (int64_t)r.at[VX_X]};
    return vx_canvas_place(&t->canvas, voxel);
}

static unsigned cell_of(const vx_scene *scene, uint64_t voxel)
{
    const tissue *t = (const tissue *)scene;
    return vx_canvas_owner(&t->canvas,
                           t->options.shake > 0 ? place_of(t, run_from(t, voxel, 1)) : voxel);
}

static unsigned assembly_of(const vx_scene *scene, uint64_t voxel)
{
    unsigned cell = cell_of(scene, voxel);
    return cell ? ((const tissue *)scene)->somata.cells[cell - 1].assembly : 0;
}

static void print_table(const vx_scene *scene, vx_printer *printer)
{
    const vx_somata *s = &((const tissue *)scene)->somata;
    vx_print(printer, "cell,x,y,z,active,assembly\n");
    for (size_t i = 0; i < s->n_cells; i++) {
        const vx_soma *cell = &s->cells[i];
        vx_print(printer, "%zu,%.2f,%.2f,%.2f,%d,%d\n", i + 1, cell->centre[VX_X],
                 cell->centre[VX_Y], cell->centre[VX_Z], cell->active, cell->assembly);
    }
}

static void print_traces(const vx_scene *scene, vx_printer *printer)
{
    vx_activity_print(&((const tissue *)scene)->activity, printer);
}

static void advance(vx_scene *scene)
{
    tissue *t = (tissue *)scene;
    for (uint64_t f = 0; f < scene->batch; f++) {
        float *levels = t->levels + f * t->n_levels;
        vx_activity_step(&t->activity, levels);
        for (size_t i = 0; i < t->somata.n_cells; i++)
            levels[i] *= t->canvas.peaks[i];
    }
}

/* Interpolates between the rows of the canvas that the shifted run lies among. */
static void paint_shifted(const tissue *t, const frame *f, run r, float *light)
{
    int64_t corner[VX_SPACE_AXES];
    float past[VX_SPACE_AXES], room[ROOM];
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double whole = floor(f->artefacts.shift[a]);
        corner[a] = (int64_t)r.at[a] + (int64_t)whole;
        past[a] = (float)(f->artefacts.shift[a] - whole);
    }
    size_t next = past[VX_X] > 0;
    memset(light, 0, r.n * sizeof *light);
    for (int z = 0; z <= (past[VX_Z] > 0); z++) {
        for (int y = 0; y <= (past[VX_Y] > 0); y++) {
            const int64_t voxel[] = {corner[VX_Z] + z, corner[VX_Y] + y, corner[VX_X]};
            float share = (z ? past[VX_Z] : 1 - past[VX_Z]) * (y ? past[VX_Y] : 1 - past[VX_Y]);
            const float *row = vx_canvas_paint(
                &t->canvas, f->levels, vx_canvas_place(&t->canvas, voxel), r.n + next, room);
            for (size_t i = 0; i < r.n; i++)
                light[i] += share * ((1 - past[VX_X]) * row[i] + past[VX_X] * row[i + next]);
        }
    }
}

/* The neuropil is so smooth that the shift is left out. */
static void add_neuropil(const tissue *t, const frame *f, run r, float *light)
{
    float dff[VX_RENDER_VOXELS];
    const uint16_t *haze = t->canvas.haze + place_of(t, r);
    vx_lattice_row(&t->neuropil, f->levels + t->somata.n_cells, r.at, r.n, dff);
    for (size_t i = 0; i < r.n; i++)
        light[i] += (float)haze[i] * dff[i];
}

static void count_photons(const tissue *t, const frame *f, run r, float *light)
{
    paint_shifted(t, f, r, light);
    if (t->canvas.haze)
        add_neuropil(t, f, r, light);
    float gain = f->photons * (float)vx_stripe_gain(&t->options, f->number, r.at[VX_Z], r.at[VX_Y]);
    float flash = (float)vx_flash_photons(&t->options, f->number, r.at[VX_Z]);
    for (size_t i = 0; i < r.n; i++)
        light[i] = gain * light[i] + flash;
}

static bool is_blank(const tissue *t, const frame *f, size_t axis, uint64_t index)
{
    int64_t source = (int64_t)index - f->artefacts.blank[axis];
    return source < 0 || source >= (int64_t)t->somata.lengths[axis];
}

static void blank_edges(const tissue *t, const frame *f, run r, float *values)
{
    bool whole_row = is_blank(t, f, VX_Y, r.at[VX_Y]);
    for (size_t i = 0; i < r.n && (whole_row || is_blank(t, f, VX_X, r.at[VX_X] + i)); i++)
        values[i] = 0;
    for (size_t i = r.n; i-- > 0 && is_blank(t, f, VX_X, r.at[VX_X] + i);)
        values[i] = 0;
}

static void each_run(const tissue *t, const frame *f, uint64_t voxel, size_t n, float *values,
                     void (*visit)(const tissue *, const frame *, run, float *))
{
    for (size_t done = 0; done < n;) {
        run r = run_from(t, voxel + done, n - done);
        visit(t, f, r, values + done);
        done += r.n;
    }
}

/* What the camera reads at up to VX_RENDER_VOXELS voxels. */
static void render_block(const tissue *t, const frame *f, uint64_t voxel, size_t n, float *values)
{
    uint64_t key = vx_hash(vx_hash(vx_hash(t->options.seed, NOISE_STREAM), f->number), voxel);
    if (t->by_rows)
        each_run(t, f, voxel, n, values, count_photons);
    else
        vx_canvas_paint(&t->canvas, f->levels, voxel, n, values);
    t->canvas.kernels->detect(values, t->by_rows ? 1 : f->photons, (float)t->options.noise,
                              VX_CAMERA_OFFSET, key, n);
    if (t->options.edges > 0)
        each_run(t, f, voxel, n, values, blank_edges);
}

static void render(const vx_scene *scene, uint64_t number, uint64_t voxel, size_t size, void *out)
{
    const tissue *t = (const tissue *)scene;
    frame f = {.number = number,
               .levels = t->levels + number % scene->batch * t->n_levels,
               .artefacts =
                   vx_frame_artefacts_at(&t->options, t->somata.lengths, scene->n_frames, number)};
    f.photons = (float)(t->options.photons * f.artefacts.gain) * VX_CANVAS_UNIT;
    for (size_t at = 0; at < size; at += VX_RENDER_VOXELS) {
        _Alignas(64) float values[ROOM];
        size_t n = vx_min(VX_RENDER_VOXELS, size - at);
        render_block(t, &f, voxel + at, n, values);
        if (scene->type == VX_UINT16)
            t->canvas.kernels->count(values, n, (uint16_t *)out + at);
        else
            memcpy((float *)out + at, values, n * sizeof *values);
    }
}

static vx_status set_spacing(vx_context *ctx, const char *text, vx_geometry *geometry)
{
    const char *at = text;
    for (size_t a = 0; a < geometry->n_axes; a++) {
        vx_axis *axis = &geometry->axes[a];
        snprintf(axis->units, sizeof axis->units, "um");
        axis->step = strcmp(axis->name, "zspace") == 0 ? 3 : 1.5;
        if (!text)
            continue;
        char *end;
        axis->step = strtod(at, &end);
        if (!(axis->step >= LEAST_SPACING && axis->step <= MOST_SPACING) ||
            *end != (a + 1 < geometry->n_axes ? ',' : '\0'))
            return VX_BAD_USAGE(ctx,
                                "--spacing takes a length from %g to %g micrometres for each of "
                                "the %zu axes of space, with commas between, not '%s'",
                                LEAST_SPACING, MOST_SPACING, geometry->n_axes, text);
        at = end + 1;
    }
    return VOXCLUST_OK;
}

static vx_status populate(vx_arena *arena, tissue *t)
{
    const voxclust_simulate_options *o = &t->options;
    const vx_somata *s = &t->somata;
    VX_TRY(vx_somata_make(arena, &t->scene.geometry, o, &t->somata));
    VX_TRY(vx_canvas_make(arena, s, o, VX_MOST_JITTER * o->shake, &t->canvas));
    if (o->neuropil > 0)
        t->neuropil = vx_lattice_new(s->lengths, (double[]){NEUROPIL_CELLS * s->widths[VX_Z],
                                                            NEUROPIL_CELLS * s->widths[VX_Y],
                                                            NEUROPIL_CELLS * s->widths[VX_X]});
    VX_TRY(vx_activity_make(arena, s, t->neuropil.n_nodes, t->scene.n_frames, o, &t->activity));
    t->n_levels = s->n_cells + t->neuropil.n_nodes;
    t->scene.batch = vx_min(vx_div_up(BATCH_LEVELS, t->n_levels), t->scene.n_frames);
    t->levels = VX_NEW(arena, float, t->scene.batch * t->n_levels);
    return arena->status;
}

vx_status vx_tissue_make(vx_arena *arena, const voxclust_simulate_options *o, vx_scene **made)
{
    tissue *t = VX_NEW(arena, tissue, 1);
    VX_TRY(arena->status);
    vx_scene *scene = &t->scene;
    t->options = *o;
    t->by_rows = o->shake > 0 || o->neuropil > 0 || o->stripes > 0 || o->flashes > 0;
    VX_TRY(vx_scene_begin(arena, o, DEFAULT_SHAPE, VX_UINT16, scene));
    VX_TRY(set_spacing(arena->ctx, o->spacing, &scene->geometry));
    VX_TRY(populate(arena, t));

    const vx_somata *s = &t->somata;
    for (uint64_t f = 0; f < scene->n_frames; f++)
        scene->times[f] = (double)f * VX_FRAME_SECONDS;
    scene->largest_label = (unsigned)s->n_assemblies;
    scene->n_cells = s->n_cells;
    scene->label = assembly_of;
    scene->cell = cell_of;
    scene->print_table = print_table;
    scene->print_traces = print_traces;
    scene->advance = advance;
    scene->render = render;
    vx_append(scene->planted, sizeof scene->planted, "%s cell%s, %s active, and %s assembl%s",
              vx_grouped(s->n_cells).text, s->n_cells == 1 ? "" : "s", vx_grouped(s->n_active).text,
              vx_grouped(s->n_assemblies).text, s->n_assemblies == 1 ? "y" : "ies");
    *made = scene;
    return VOXCLUST_OK;
}
