#include "cells/footprints.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_STEPS = 2, LAST_STEPS = 3 };

/* Distances from a cell's centre, in radii. */
#define CORE 1.0F     /* where its body is */
#define WINDOW 1.5F   /* where its voxels are */
#define SAME 1.6F     /* where another with the same trace is the same cell */
#define FURTHEST 2.4F /* and where such a one is its fringe, if it is faint */

#define SAME_TRACE 0.9F    /* a correlation, corrected for noise */
#define FRINGE_SHARE 0.25F /* of the energy */

/* A voxel needs this z-score, and this share of the cell's typical one. */
#define MEMBER_Z 3.0F
#define MEMBER_SHARE 0.5F

/* A second-round seed must keep this share of the energy that was there at first. */
#define LEFT_OVER 0.05F

static int compare_steps(const void *first, const void *second)
{
    const struct vx_window_step *a = first, *b = second;
    if (a->distance != b->distance)
        return a->distance < b->distance ? -1 : 1;
    return memcmp(&a->step, &b->step, sizeof a->step);
}

static void make_window(vx_arena *arena, vx_footprints *f, const vx_region *largest)
{
    int32_t reach[VX_SPACE_AXES];
    size_t n = 1;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        reach[a] = (int32_t)fminf(FURTHEST * f->radius[a], (float)largest->size[a] - 1);
        n *= 2 * (size_t)reach[a] + 1;
    }
    f->scores = VX_NEW(arena, float, n);
    f->window = VX_NEW(arena, struct vx_window_step, n);
    for (size_t i = 0; f->window && i < n; i++) {
        struct vx_window_step one = {0};
        for (size_t a = 0, rest = i; a < VX_SPACE_AXES; rest /= 2 * (size_t)reach[a++] + 1) {
            one.step.at[a] = (int32_t)(rest % (2 * (size_t)reach[a] + 1)) - reach[a];
            one.distance = hypotf(one.distance, (float)one.step.at[a] / f->radius[a]);
        }
        if (one.distance <= FURTHEST)
            f->window[f->n_window++] = one;
    }
    if (f->window)
        qsort(f->window, f->n_window, sizeof *f->window, compare_steps);
}

vx_footprints vx_footprints_new(vx_arena *arena, const vx_region *largest,
                                const float radius[VX_SPACE_AXES], size_t stride)
{
    static const float balls[] = {1, 2, (float)M_PI, 4 * (float)M_PI / 3}; /* of radius 1 */
    uint64_t n = vx_region_voxels(largest);
    size_t n_axes = 0;
    vx_footprints f = {.volume = 1};
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        bool extends = largest->size[a] > 1 && radius[a] > 0.5F;
        f.radius[a] = fmaxf(radius[a], a == VX_Z ? 0.25F : 0.7F); /* one voxel is no cell */
        f.volume *= extends ? fminf(radius[a], (float)largest->size[a] / 2) : 1;
        n_axes += extends;
    }
    f.volume *= balls[n_axes];
    f.capacity = 1 + (size_t)((float)n / fmaxf(4, f.volume / 4));
    make_window(arena, &f, largest);
    f.cells = VX_NEW(arena, vx_footprint, f.capacity);
    f.traces = VX_NEW(arena, float, f.capacity *stride);
    f.members = VX_NEW(arena, vx_voxel_member, n);
    f.next = VX_NEW(arena, vx_voxel_member, n);
    f.centred = VX_NEW(arena, int32_t, n);
    f.stack = VX_NEW(arena, uint32_t, n);
    f.first_energy = VX_NEW(arena, float, n);
    return f;
}

static float *trace_of(const vx_footprints *f, const vx_tile *tile, size_t cell)
{
    return f->traces + cell * tile->stride;
}

static vx_place centre_of(const vx_footprint *cell)
{
    vx_place place;
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        place.at[a] = (int32_t)(cell->centre[a] + 0.5F);
    return place;
}

size_t vx_footprint_voxels(const vx_footprints *f, const vx_tile *tile, size_t cell,
                           uint32_t *voxels)
{
    const vx_place centre = centre_of(&f->cells[cell]);
    size_t n = 0;
    for (size_t i = 0; i < f->n_window; i++) {
        int32_t v = vx_tile_voxel(tile, centre, f->window[i].step);
        if (v >= 0 && f->members[v].cell == (int32_t)cell)
            voxels[n++] = (uint32_t)v;
    }
    return n;
}

/* ---- One cell for each signal ---- */

static float correlation(const vx_footprints *f, const vx_tile *tile, size_t a, size_t b)
{
    float noise = f->null_level * (float)tile->basis->rank, product = 1;
    for (const size_t *c = (size_t[]){a, b}, *end = c + 2; c < end; c++) {
        const vx_footprint *cell = &f->cells[*c];
        product *= sqrtf(fmaxf(cell->energy - noise * cell->variance, cell->energy / 10));
    }
    return vx_tile_dot(tile, trace_of(f, tile, a), trace_of(f, tile, b)) / product;
}

/* Whether it is only a piece of another, or the fringe of one that is far stronger. */
static bool is_part_of(const vx_footprints *f, const vx_tile *tile, size_t cell, size_t other,
                       float distance)
{
    const vx_footprint *a = &f->cells[cell], *b = &f->cells[other];
    bool is_faint = a->energy / a->variance < FRINGE_SHARE * b->energy / b->variance;
    return (distance <= SAME || is_faint) && correlation(f, tile, cell, other) > SAME_TRACE;
}

/* Enters the cell's centre, unless it is part of an earlier one. */
static bool admit(vx_footprints *f, const vx_tile *tile, size_t cell)
{
    const vx_place centre = centre_of(&f->cells[cell]);
    int32_t free = -1;
    for (size_t i = 0; i < f->n_window; i++) {
        int32_t v = vx_tile_voxel(tile, centre, f->window[i].step);
        int32_t other = v < 0 ? -1 : f->centred[v];
        if (other >= 0 && is_part_of(f, tile, cell, (size_t)other, f->window[i].distance))
            return false;
        free = free < 0 && other < 0 ? v : free;
    }
    if (free >= 0)
        f->centred[free] = (int32_t)cell;
    return free >= 0;
}

/* Cells are in the order of their seeds, so of two that have become one the stronger stays. */
static void drop_duplicates(vx_footprints *f, const vx_tile *tile)
{
    memset(f->centred, -1, tile->n * sizeof *f->centred);
    for (size_t c = 0; c < f->n; c++)
        if (f->cells[c].is_alive)
            f->cells[c].is_alive = admit(f, tile, c);
}

static void add_seed(vx_footprints *f, vx_seeder *seeder, const vx_tile *tile, vx_peak peak)
{
    const vx_place place = vx_tile_place(tile, peak.voxel);
    if (f->n == f->capacity)
        return;
    vx_seeder_trace(seeder, tile, peak.voxel, trace_of(f, tile, f->n));
    f->cells[f->n] = (vx_footprint){
        .is_alive = true,
        .centre = {(float)place.at[VX_Z], (float)place.at[VX_Y], (float)place.at[VX_X]},
        .energy = peak.energy,
        .variance = 1};
    f->n += admit(f, tile, f->n);
}

/* ---- The steps of k-means ---- */

/* A voxel's own part is left out of the trace, or its noise would vouch for it. */
static float score(const vx_footprints *f, const vx_tile *tile, size_t cell, size_t voxel)
{
    float weight = f->members[voxel].cell == (int32_t)cell ? f->members[voxel].weight : 0;
    float product = vx_tile_dot(tile, vx_tile_trace(tile, voxel), trace_of(f, tile, cell));
    float own = weight * tile->energy[voxel], whole = f->cells[cell].energy;
    float rest = whole - weight * (2 * product - own);
    return rest > 1e-4F * whole ? (product - own) / sqrtf(rest) : 0;
}

/* Scores the voxels of a cell's window as far as `reach`, and gives their number. */
static size_t score_window(vx_footprints *f, const vx_tile *tile, size_t cell, float reach)
{
    const vx_place centre = centre_of(&f->cells[cell]);
    size_t n = 0;
    for (; n < f->n_window && f->window[n].distance <= reach; n++) {
        int32_t v = vx_tile_voxel(tile, centre, f->window[n].step);
        f->scores[n] = v < 0 ? 0 : score(f, tile, cell, (size_t)v);
    }
    return n;
}

/* The score of the cell's body, among the voxels near its centre that no other cell has. It is
 * their mean weighted by themselves, which neither a dark nucleus nor one bright spot sways much.
 */
static float typical_score(const vx_footprints *f, const vx_tile *tile, size_t cell)
{
    const vx_place centre = centre_of(&f->cells[cell]);
    float sum = 0, count = 0;
    for (size_t i = 0; i < f->n_window && f->window[i].distance <= CORE; i++) {
        int32_t v = vx_tile_voxel(tile, centre, f->window[i].step);
        if (v < 0 || (f->members[v].cell >= 0 && f->members[v].cell != (int32_t)cell) ||
            f->scores[i] <= 0)
            continue;
        sum += f->scores[i] * f->scores[i];
        count += f->scores[i];
    }
    return count > 0 ? sum / count : 0;
}

/* Fills f->next. With `all`, a voxel goes to the cell that it follows best, however faintly. */
static void assign(vx_footprints *f, const vx_tile *tile, float least_z, bool all)
{
    for (size_t v = 0; v < tile->n; v++)
        f->next[v] = (vx_voxel_member){-1, 0};
    for (size_t c = 0; c < f->n; c++) {
        if (!f->cells[c].is_alive)
            continue;
        const vx_place centre = centre_of(&f->cells[c]);
        size_t n = score_window(f, tile, c, all ? FURTHEST : WINDOW);
        float bar = fmaxf(least_z, all ? 0 : MEMBER_SHARE * typical_score(f, tile, c));
        for (size_t i = 0; i < n; i++) {
            if (f->scores[i] < bar)
                continue;
            vx_voxel_member *next = &f->next[vx_tile_voxel(tile, centre, f->window[i].step)];
            *next =
                f->scores[i] > next->weight ? (vx_voxel_member){(int32_t)c, f->scores[i]} : *next;
        }
    }
}

/* Makes each cell's trace and centre those of its voxels. */
static void update(vx_footprints *f, const vx_tile *tile)
{
    for (size_t c = 0; c < f->n; c++) {
        vx_footprint *cell = &f->cells[c];
        if (!cell->is_alive)
            continue;
        size_t n = vx_footprint_voxels(f, tile, c, f->stack);
        float *trace = memset(trace_of(f, tile, c), 0, tile->stride * sizeof *trace), total = 0;
        *cell = (vx_footprint){.is_alive = n > 1, .n_voxels = (uint32_t)n};
        for (const uint32_t *v = f->stack; v < f->stack + n; v++) {
            const vx_place place = vx_tile_place(tile, *v);
            float weight = f->members[*v].weight;
            vx_tile_add(tile, trace, weight, vx_tile_trace(tile, *v));
            cell->variance += weight * weight;
            total += weight;
            for (size_t a = 0; a < VX_SPACE_AXES; a++)
                cell->centre[a] += ((float)place.at[a] - cell->centre[a]) * weight / total;
        }
        cell->energy = vx_tile_dot(tile, trace, trace);
    }
}

static vx_status refine(vx_footprints *f, const vx_tile *tile, float least_z, size_t n_steps)
{
    for (size_t step = 0; step < n_steps; step++) {
        VX_TRY(vx_poll(tile->ctx));
        if (step > 0)
            drop_duplicates(f, tile);
        assign(f, tile, least_z, false);
        memcpy(f->members, f->next, tile->n * sizeof *f->members);
        update(f, tile);
    }
    return VOXCLUST_OK;
}

/* ---- Cells that brighter ones hide ---- */

/* Takes from each voxel its share of the cell in f->next, or with a sign of 1 puts that back. */
static void shift_by_cells(vx_footprints *f, vx_tile *tile, float sign)
{
    for (size_t v = 0; v < tile->n; v++) {
        const vx_voxel_member *nearest = &f->next[v];
        if (nearest->cell < 0)
            continue;
        float *trace = vx_tile_trace(tile, v);
        const float *cell = trace_of(f, tile, (size_t)nearest->cell);
        if (sign < 0)
            tile->spare[v] = vx_tile_dot(tile, trace, cell) / f->cells[nearest->cell].energy;
        vx_tile_add(tile, trace, sign * tile->spare[v], cell);
    }
}

/* A dim cell beside a bright one has no peak until the bright one is subtracted. */
static vx_status seed_again(vx_footprints *f, vx_seeder *seeder, vx_tile *tile, float least_z,
                            float threshold)
{
    memcpy(f->first_energy, seeder->energy, tile->n * sizeof *f->first_energy);
    drop_duplicates(f, tile);
    assign(f, tile, least_z, true);
    shift_by_cells(f, tile, -1);
    VX_TRY(vx_seeder_measure(seeder, tile));
    vx_seeder_find_peaks(seeder, tile, threshold);
    for (const vx_peak *peak = seeder->peaks; peak < seeder->peaks + seeder->n_peaks; peak++)
        if (peak->energy - threshold > LEFT_OVER * (f->first_energy[peak->voxel] - threshold))
            add_seed(f, seeder, tile, *peak);
    shift_by_cells(f, tile, 1);
    return VOXCLUST_OK;
}

/* ---- Tidying ---- */

/* Copies to f->next the voxels of one cell that are connected with `start`. */
static void keep_connected(vx_footprints *f, const vx_tile *tile, uint32_t start)
{
    size_t n = 0;
    f->next[start] = f->members[start];
    for (f->stack[n++] = start; n > 0;) {
        const vx_place place = vx_tile_place(tile, f->stack[--n]);
        for (int32_t i = 0; i < 27; i++) {
            int32_t v =
                vx_tile_voxel(tile, place, (vx_place){{i / 9 - 1, i / 3 % 3 - 1, i % 3 - 1}});
            if (v >= 0 && f->members[v].cell == f->members[start].cell && f->next[v].cell < 0) {
                f->next[v] = f->members[v];
                f->stack[n++] = (uint32_t)v;
            }
        }
    }
}

/* A cell is the piece that holds its best voxel. */
static void drop_strays(vx_footprints *f, const vx_tile *tile)
{
    for (size_t v = 0; v < tile->n; v++)
        f->next[v] = (vx_voxel_member){-1, 0};
    for (size_t c = 0; c < f->n; c++) {
        size_t n = f->cells[c].is_alive ? vx_footprint_voxels(f, tile, c, f->stack) : 0, best = 0;
        for (size_t i = 1; i < n; i++)
            best = f->members[f->stack[i]].weight > f->members[f->stack[best]].weight ? i : best;
        if (n > 0)
            keep_connected(f, tile, f->stack[best]);
    }
    memcpy(f->members, f->next, tile->n * sizeof *f->members);
    update(f, tile);
}

vx_status vx_footprints_find(vx_footprints *f, vx_seeder *seeder, vx_tile *tile, float seed_z)
{
    size_t rank = tile->basis->rank;
    for (size_t v = 0; v < tile->n; v++) {
        tile->spare[v] = tile->gain[v] > 0 ? tile->energy[v] : -1;
        f->members[v] = (vx_voxel_member){-1, 0};
        f->centred[v] = -1;
    }
    float least_z = MEMBER_Z * sqrtf(vx_null_level(tile->spare, tile->n, rank));
    VX_TRY(vx_seeder_measure(seeder, tile));
    f->null_level = vx_null_level(seeder->energy, tile->n, rank);
    float threshold = f->null_level * vx_chance_energy(rank, seed_z);
    vx_seeder_find_peaks(seeder, tile, threshold);
    f->n = 0;
    for (size_t i = 0; i < seeder->n_peaks; i++)
        add_seed(f, seeder, tile, seeder->peaks[i]);
    if (f->n == 0)
        return VOXCLUST_OK;
    VX_TRY(refine(f, tile, least_z, FIRST_STEPS));
    VX_TRY(seed_again(f, seeder, tile, least_z, threshold));
    VX_TRY(refine(f, tile, least_z, LAST_STEPS));
    drop_duplicates(f, tile);
    drop_strays(f, tile);

    float fewest = fmaxf(f->volume < 8 ? 2 : 3, f->volume / 10);
    for (vx_footprint *cell = f->cells; cell < f->cells + f->n; cell++)
        cell->is_alive &=
            (float)cell->n_voxels >= fewest && cell->energy > threshold * cell->variance;
    return VOXCLUST_OK;
}
