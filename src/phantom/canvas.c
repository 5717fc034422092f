#include "phantom/canvas.h"

#include <math.h>
#include <string.h>

#include "base/random.h"

#define LIGHTING_SPREAD 0.4
#define TEXTURE_SPREAD 0.35
#define TEXTURE_CELLS 3 /* the haze's grain, in widths of a cell */

enum { FULL_WEIGHT = UINT8_MAX, OWNED_WEIGHT = FULL_WEIGHT / 5, RUN = 1024 };
enum { LIGHTING_STREAM = 21, TEXTURE_STREAM };

/* A smooth gain over the field of view. */
typedef struct {
    vx_lattice lattice;
    float *nodes;
} shading;

/* The voxels of the canvas that a cell may light, from `low` to `high` inclusive. */
typedef struct {
    int64_t low[VX_SPACE_AXES], high[VX_SPACE_AXES];
} extent;

uint64_t vx_canvas_place(const vx_canvas *c, const int64_t *voxel)
{
    uint64_t place = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        place = place * c->lengths[a] + (uint64_t)voxel[a] + c->margins[a];
    return place;
}

static shading shading_new(vx_arena *arena, const vx_somata *s, const double *spacing,
                           double spread, vx_random random)
{
    shading made = {.lattice = vx_lattice_new(s->lengths, spacing)};
    made.nodes = VX_NEW(arena, float, made.lattice.n_nodes);
    for (uint64_t i = 0; made.nodes && i < made.lattice.n_nodes; i++)
        made.nodes[i] = (float)(1 + spread * (2 * vx_random_uniform(&random) - 1));
    return made;
}

static uint64_t nearest_within(double coordinate, uint64_t length)
{
    return (uint64_t)fmin(fmax(round(coordinate), 0), (double)length - 1);
}

/* The margins repeat the field's outermost voxels. */
static void lay_haze_row(vx_canvas *c, const vx_somata *s, const shading *shadings, float level,
                         uint64_t row)
{
    uint64_t z = row / c->lengths[VX_Y], y = row % c->lengths[VX_Y], width = s->lengths[VX_X];
    uint64_t at[] = {nearest_within((double)z - (double)c->margins[VX_Z], s->lengths[VX_Z]),
                     nearest_within((double)y - (double)c->margins[VX_Y], s->lengths[VX_Y]), 0};
    uint16_t *out = c->rest + row * c->lengths[VX_X] + c->margins[VX_X];
    for (; at[VX_X] < width; at[VX_X] += RUN) {
        float gains[2][RUN];
        size_t n = vx_min(RUN, width - at[VX_X]);
        for (size_t i = 0; i < 2; i++)
            vx_lattice_row(&shadings[i].lattice, shadings[i].nodes, at, n, gains[i]);
        for (size_t i = 0; i < n; i++)
            gains[0][i] *= level * gains[1][i];
        c->kernels->count(gains[0], n, out + at[VX_X]);
    }
    for (uint64_t i = 1; i <= c->margins[VX_X]; i++) {
        *(out - i) = out[0];
        out[width - 1 + i] = out[width - 1];
    }
}

/* Lays the haze, and gives each cell its light. */
static vx_status illuminate(vx_arena *scratch, vx_canvas *c, const vx_somata *s,
                            const voxclust_simulate_options *o)
{
    double broad[VX_SPACE_AXES], fine[VX_SPACE_AXES];
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        fine[a] = TEXTURE_CELLS * s->widths[a];
        broad[a] = fmax((double)s->lengths[a] / 2, 2 * fine[a]);
    }
    const shading shadings[] = {
        shading_new(scratch, s, broad, LIGHTING_SPREAD, vx_random_new(o->seed, LIGHTING_STREAM)),
        shading_new(scratch, s, fine, TEXTURE_SPREAD, vx_random_new(o->seed, TEXTURE_STREAM))};
    VX_TRY(scratch->status);
    for (uint64_t row = 0; row < c->lengths[VX_Z] * c->lengths[VX_Y]; row++)
        lay_haze_row(c, s, shadings, (float)o->haze / VX_CANVAS_UNIT, row);
    for (size_t i = 0; i < s->n_cells; i++) {
        uint64_t at[VX_SPACE_AXES];
        for (size_t a = 0; a < VX_SPACE_AXES; a++)
            at[a] = nearest_within(s->cells[i].centre[a], s->lengths[a]);
        vx_lattice_row(&shadings[0].lattice, shadings[0].nodes, at, 1, &c->peaks[i]);
        c->peaks[i] *= s->cells[i].brightness / VX_CANVAS_UNIT / FULL_WEIGHT;
    }
    return VOXCLUST_OK;
}

static extent extent_of(const vx_somata *s, const vx_soma *cell, const uint64_t *margins)
{
    extent e;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double reach = vx_soma_reach(s, cell, a);
        e.low[a] = (int64_t)fmax(ceil(cell->centre[a] - reach), -(double)margins[a]);
        e.high[a] =
            (int64_t)fmin(floor(cell->centre[a] + reach), (double)(s->lengths[a] + margins[a] - 1));
    }
    return e;
}

/* Within the field of view, so that the margins change nothing there. */
static float brightest(const vx_somata *s, const vx_soma *cell)
{
    extent e = extent_of(s, cell, (const uint64_t[VX_SPACE_AXES]){0});
    double most = 0;
    int64_t v[VX_SPACE_AXES];
    for (v[VX_Z] = e.low[VX_Z]; v[VX_Z] <= e.high[VX_Z]; v[VX_Z]++)
        for (v[VX_Y] = e.low[VX_Y]; v[VX_Y] <= e.high[VX_Y]; v[VX_Y]++)
            for (v[VX_X] = e.low[VX_X]; v[VX_X] <= e.high[VX_X]; v[VX_X]++)
                most = fmax(most, vx_soma_profile(s, cell, v));
    return (float)fmax(most, 0.01);
}

/* Until there is room for the strokes this only counts them. Each bucket is then filled from its
 * end, which leaves `starts` at the beginnings. */
static void file_stroke(vx_canvas *c, const vx_stroke *stroke, uint64_t place, bool active)
{
    uint64_t *start = &c->starts[place / VX_BUCKET + (active ? 0 : c->n_buckets)];
    if (c->strokes)
        c->strokes[--*start] = *stroke;
    else
        ++*start;
}

static void stroke_row(vx_canvas *c, const vx_somata *s, size_t i, float top, int64_t *v,
                       int64_t last)
{
    for (uint64_t place = vx_canvas_place(c, v); v[VX_X] <= last;) {
        uint64_t begin = place - place % VX_STROKE;
        vx_stroke stroke = {.place = (uint32_t)begin, .level = (uint32_t)i};
        bool lit = false;
        for (; v[VX_X] <= last && place < begin + VX_STROKE; v[VX_X]++, place++) {
            double share = fmin(vx_soma_profile(s, &s->cells[i], v) / top, 1);
            stroke.weights[place - begin] = (uint8_t)lround(FULL_WEIGHT * share);
            lit |= stroke.weights[place - begin] > 0;
        }
        if (lit)
            file_stroke(c, &stroke, begin, s->cells[i].active);
    }
}

static vx_status stroke_cells(vx_context *ctx, vx_canvas *c, const vx_somata *s, const float *tops)
{
    for (size_t i = 0; i < s->n_cells; i++) {
        extent e = extent_of(s, &s->cells[i], c->margins);
        for (int64_t z = e.low[VX_Z]; z <= e.high[VX_Z]; z++)
            for (int64_t y = e.low[VX_Y]; y <= e.high[VX_Y]; y++)
                stroke_row(c, s, i, tops[i], (int64_t[]){z, y, e.low[VX_X]}, e.high[VX_X]);
        VX_TRY(i % 1024 ? VOXCLUST_OK : vx_poll(ctx));
    }
    return VOXCLUST_OK;
}

static vx_status make_strokes(vx_arena *arena, vx_arena *scratch, vx_canvas *c, const vx_somata *s)
{
    float *tops = VX_NEW(scratch, float, s->n_cells);
    VX_TRY(scratch->status);
    for (size_t i = 0; i < s->n_cells; i++)
        tops[i] = brightest(s, &s->cells[i]);
    VX_TRY(stroke_cells(arena->ctx, c, s, tops));
    for (uint64_t b = 0; b < 2 * c->n_buckets; b++)
        c->starts[b + 1] += c->starts[b];
    c->strokes = VX_NEW(arena, vx_stroke, c->starts[2 * c->n_buckets] + 1);
    VX_TRY(arena->status);
    return stroke_cells(arena->ctx, c, s, tops);
}

/* Paints the buckets from `first` to `end` with the strokes of the active cells, or the silent. */
static void paint(const vx_canvas *c, const float *levels, uint64_t first, uint64_t end,
                  bool active, float *out)
{
    const uint64_t *starts = c->starts + (active ? 0 : c->n_buckets);
    c->kernels->paint(c->rest + first * VX_BUCKET, (uint32_t)(first * VX_BUCKET),
                      (end - first) * VX_BUCKET, c->strokes + starts[first],
                      starts[end] - starts[first], levels, out);
}

static void add_resting_cells(vx_canvas *c)
{
    float light[VX_BUCKET];
    for (uint64_t b = 0; b < c->n_buckets; b++) {
        for (int active = 0; active < 2; active++) {
            paint(c, c->peaks, b, b + 1, active, light);
            c->kernels->count(light, VX_BUCKET, c->rest + b * VX_BUCKET);
        }
    }
}

vx_status vx_canvas_make(vx_arena *arena, const vx_somata *somata,
                         const voxclust_simulate_options *options, double motion, vx_canvas *c)
{
    uint64_t n_voxels = 1;
    *c = (vx_canvas){.kernels = arena->ctx->kernels};
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        c->margins[a] = motion > 0 && somata->lengths[a] > 1 ? (uint64_t)motion + 1 : 0;
        c->lengths[a] = somata->lengths[a] + 2 * c->margins[a];
        n_voxels *= c->lengths[a];
    }
    c->n_buckets = vx_div_up(n_voxels, VX_BUCKET);
    c->rest = VX_NEW(arena, uint16_t, c->n_buckets * VX_BUCKET);
    c->haze = options->neuropil > 0 ? VX_NEW(arena, uint16_t, n_voxels) : NULL;
    c->peaks = VX_NEW(arena, float, somata->n_cells);
    c->starts = VX_NEW(arena, uint64_t, 2 * c->n_buckets + 1);
    VX_TRY(arena->status);

    vx_arena scratch = vx_arena_new(arena->ctx);
    vx_status status = illuminate(&scratch, c, somata, options);
    if (status == VOXCLUST_OK)
        status = make_strokes(arena, &scratch, c, somata);
    vx_arena_free(&scratch);
    VX_TRY(status);
    if (c->haze)
        memcpy(c->haze, c->rest, n_voxels * sizeof *c->haze);
    add_resting_cells(c);
    return VOXCLUST_OK;
}

float *vx_canvas_paint(const vx_canvas *canvas, const float *levels, uint64_t place, size_t n,
                       float *room)
{
    paint(canvas, levels, place / VX_BUCKET, vx_div_up(place + n, VX_BUCKET), true, room);
    return room + place % VX_BUCKET;
}

uint32_t vx_canvas_owner(const vx_canvas *c, uint64_t place)
{
    uint32_t owner = 0, begin = (uint32_t)(place - place % VX_STROKE);
    float most = 0;
    for (uint64_t b = place / VX_BUCKET; b < 2 * c->n_buckets; b += c->n_buckets) {
        for (const vx_stroke *s = c->strokes + c->starts[b]; s < c->strokes + c->starts[b + 1];
             s++) {
            uint8_t weight = s->place == begin ? s->weights[place % VX_STROKE] : 0;
            if (weight >= OWNED_WEIGHT && (float)weight * c->peaks[s->level] > most) {
                most = (float)weight * c->peaks[s->level];
                owner = s->level + 1;
            }
        }
    }
    return owner;
}
