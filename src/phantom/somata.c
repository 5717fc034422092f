#include "phantom/somata.h"

#include <math.h>
#include <stdlib.h>

#include "base/random.h"
#include "phantom/options.h"

#define SIZE_SPREAD 0.12  /* radii differ by up to this share between cells, */
#define SHAPE_SPREAD 0.08 /* and by up to this between the axes of one */
#define CLEARANCE 1.08    /* the least distance of two centres, over the sum of their radii */
#define BRIGHTNESS_SIGMA 0.55
#define NUCLEUS_RADIUS 0.55 /* of a ring, over the cell's */
#define NUCLEUS_LIGHT 0.25
#define BLUR_REACH 2.2 /* standard deviations, beyond which a cell gives no light */

/* The room that a cell has by default, in units of its box, by the number of axes. */
static const double usual_room[] = {1, 2, 2.5, 2.824};

enum { PLACE_STREAM = 11, ROLE_STREAM, TRIES_EACH = 2000 };

/* The cells placed so far, in boxes so wide that only those of neighbouring boxes can touch. */
typedef struct {
    uint64_t lengths[VX_SPACE_AXES];
    double widths[VX_SPACE_AXES];
    uint32_t *last, *before; /* a list for each box, of cells that count from 1 */
    float *sizes;            /* each cell's diameter over the usual */
} boxes;

static double around_one(vx_random *random, double spread)
{
    return 1 + spread * (2 * vx_random_uniform(random) - 1);
}

static uint64_t box_along(const boxes *b, const vx_soma *cell, size_t axis)
{
    return 1 + (uint64_t)((cell->centre[axis] + 0.5) / b->widths[axis]);
}

static uint64_t box_of(const boxes *b, const vx_soma *cell)
{
    return (box_along(b, cell, VX_Z) * b->lengths[VX_Y] + box_along(b, cell, VX_Y)) *
               b->lengths[VX_X] +
           box_along(b, cell, VX_X);
}

static bool touch(const vx_somata *s, const boxes *b, size_t i, size_t j)
{
    double least = CLEARANCE * (b->sizes[i] + b->sizes[j]) / 2, squared = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double apart = (s->cells[i].centre[a] - s->cells[j].centre[a]) / s->widths[a];
        squared += apart * apart;
    }
    return squared < least * least;
}

static bool has_room(const vx_somata *s, const boxes *b, size_t i)
{
    uint64_t row = b->lengths[VX_X], plane = row * b->lengths[VX_Y];
    const uint32_t *corner = b->last + box_of(b, &s->cells[i]) - plane - row - 1;
    for (size_t near = 0; near < 27; near++)
        for (uint32_t j = corner[near / 9 * plane + near / 3 % 3 * row + near % 3]; j > 0;
             j = b->before[j - 1])
            if (touch(s, b, i, j - 1))
                return false;
    return true;
}

/* Tries random places until one is free. */
static bool place_one(vx_somata *s, boxes *b, size_t i, vx_random random)
{
    vx_soma *cell = &s->cells[i];
    b->sizes[i] = (float)around_one(&random, SIZE_SPREAD);
    cell->brightness = (float)exp(BRIGHTNESS_SIGMA * fmin(vx_random_normal(&random), 4));
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        cell->radii[a] =
            (float)(s->widths[a] / 2 * b->sizes[i] * around_one(&random, SHAPE_SPREAD));
    for (size_t tries = 0; tries < TRIES_EACH; tries++) {
        for (size_t a = 0; a < VX_SPACE_AXES; a++)
            if (s->lengths[a] > 1)
                cell->centre[a] = (float)(vx_random_uniform(&random) * (double)s->lengths[a] - 0.5);
        if (has_room(s, b, i)) {
            b->before[i] = b->last[box_of(b, cell)];
            b->last[box_of(b, cell)] = (uint32_t)i + 1;
            return true;
        }
    }
    return false;
}

static vx_status place(vx_arena *scratch, vx_somata *s, uint64_t seed)
{
    boxes b = {.before = VX_NEW(scratch, uint32_t, s->n_cells),
               .sizes = VX_NEW(scratch, float, s->n_cells)};
    uint64_t n_boxes = 1;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        b.widths[a] = fmax(s->widths[a] * CLEARANCE * (1 + SIZE_SPREAD), 1);
        /* With an empty box at each end, and slack for a centre that was rounded up. */
        b.lengths[a] = (uint64_t)((double)s->lengths[a] * (1 + 1e-6) / b.widths[a]) + 3;
        n_boxes *= b.lengths[a];
    }
    b.last = VX_NEW(scratch, uint32_t, n_boxes);
    VX_TRY(scratch->status);
    for (size_t i = 0; i < s->n_cells; i++) {
        if (!place_one(s, &b, i, vx_random_new(vx_hash(seed, PLACE_STREAM), i)))
            return VX_BAD_USAGE(scratch->ctx,
                                "only %s of the %s cells fit; give fewer --cells, a smaller "
                                "--diameter or a larger --shape",
                                vx_grouped(i).text, vx_grouped(s->n_cells).text);
        VX_TRY(i % 4096 ? VOXCLUST_OK : vx_poll(scratch->ctx));
    }
    return VOXCLUST_OK;
}

/* Cells in one voxel are told apart by their exact centres, so that any qsort gives one order. */
static int by_place(const void *first, const void *second)
{
    const float *a = ((const vx_soma *)first)->centre, *b = ((const vx_soma *)second)->centre;
    for (size_t i = 0; i < VX_SPACE_AXES; i++)
        if (floorf(a[i] + 0.5F) != floorf(b[i] + 0.5F))
            return a[i] < b[i] ? -1 : 1;
    for (size_t i = 0; i < VX_SPACE_AXES; i++)
        if (a[i] != b[i])
            return a[i] < b[i] ? -1 : 1;
    return 0;
}

/* The members of the first k assemblies, whose sizes fall geometrically. */
static size_t members_up_to(const vx_somata *s, size_t k, size_t n_members, double uneven)
{
    double n = (double)s->n_assemblies, fall = -log(uneven) / fmax(n - 1, 1);
    double share = fall < 0 ? expm1(fall * (double)k) / expm1(fall * n) : (double)k / n;
    return (size_t)llround(share * (double)n_members);
}

/* Parts are dealt in a random order, so the assemblies are intermixed. */
static vx_status cast(vx_context *ctx, vx_somata *s, const voxclust_simulate_options *o)
{
    uint64_t seed = vx_hash(o->seed, ROLE_STREAM);
    size_t n_members = (size_t)llround(o->members * (double)s->n_cells);
    if (o->dff == 0)
        return VOXCLUST_OK;
    s->n_active = vx_min(n_members + (size_t)llround(o->lone * (double)s->n_cells), s->n_cells);
    s->n_assemblies = o->assemblies;
    for (size_t i = 0; i < s->n_active; i++)
        s->cells[vx_shuffled(seed, s->n_cells, i)].active = true;
    for (size_t k = 1, i = 0; k <= s->n_assemblies; k++) {
        size_t end = members_up_to(s, k, n_members, o->uneven);
        if (end < i + 2)
            return VX_BAD_USAGE(ctx,
                                "%s members are too few to give each of %s assemblies two; give "
                                "fewer --assemblies, or more --cells or --members",
                                vx_grouped(n_members).text, vx_grouped(s->n_assemblies).text);
        for (; i < end; i++)
            s->cells[vx_shuffled(seed, s->n_cells, i)].assembly = (uint16_t)k;
    }
    return VOXCLUST_OK;
}

static size_t usual_count(const vx_somata *s)
{
    double n_boxes = 1;
    size_t n_axes = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        n_boxes *= s->lengths[a] > 1 ? (double)s->lengths[a] / s->widths[a] : 1;
        n_axes += s->lengths[a] > 1;
    }
    return (size_t)fmin(fmax(round(n_boxes / usual_room[n_axes]), 1), VX_MAX_PLANTED_CELLS);
}

vx_status vx_somata_make(vx_arena *arena, const vx_geometry *geometry,
                         const voxclust_simulate_options *options, vx_somata *s)
{
    vx_context *ctx = arena->ctx;
    if (options->members + options->lone > 1)
        return VX_BAD_USAGE(ctx, "the shares of --members and --lone add up to more than 1");
    *s = (vx_somata){
        .widths = {1, 1, 1}, .blur = 0.4 + 0.025 * options->diameter, .rings = options->rings != 0};
    vx_geometry_lengths(geometry, s->lengths);
    const vx_axis *x = &geometry->axes[geometry->n_axes - 1];
    for (size_t back = 0; back < geometry->n_axes; back++)
        s->widths[VX_X - back] = options->diameter * x->step / (x - back)->step;
    s->n_cells = options->cells ? options->cells : usual_count(s);
    s->cells = VX_NEW(arena, vx_soma, s->n_cells);
    VX_TRY(arena->status);

    vx_arena scratch = vx_arena_new(ctx);
    vx_status status = place(&scratch, s, options->seed);
    vx_arena_free(&scratch);
    VX_TRY(status);
    qsort(s->cells, s->n_cells, sizeof *s->cells, by_place);
    return cast(ctx, s, options);
}

double vx_soma_reach(const vx_somata *somata, const vx_soma *cell, size_t axis)
{
    return somata->lengths[axis] > 1 ? cell->radii[axis] + BLUR_REACH * somata->blur : 0;
}

/* A blurred step: the light at a distance outside a flat surface. */
static double inside(const vx_somata *somata, double distance)
{
    double z = distance / somata->blur;
    return z > BLUR_REACH ? 0 : erfc(z * M_SQRT1_2) / 2;
}

double vx_soma_profile(const vx_somata *somata, const vx_soma *cell, const int64_t *voxel)
{
    double in_voxels = 0, in_radii = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double offset = (double)voxel[a] - cell->centre[a];
        in_voxels += offset * offset;
        in_radii += offset * offset / (cell->radii[a] * cell->radii[a]);
    }
    double distance = sqrt(in_voxels);
    double radius = in_radii > 0 ? sqrt(in_voxels / in_radii) : cell->radii[VX_X]; /* that way */
    double light = inside(somata, distance - radius);
    if (somata->rings)
        light -= (1 - NUCLEUS_LIGHT) * inside(somata, distance - NUCLEUS_RADIUS * radius);
    return light;
}
