/* From each strong peak, a blob grows over the voxels that hold at least half of its signal. The
 * diameter is the blobs' median width, weighted by strength so that somata outvote dendrites. */
#include "cells/diameter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/parallel.h"
#include "base/random.h"
#include "base/select.h"
#include "cells/load.h"
#include "cells/nuisance.h"
#include "cells/seeds.h"

enum {
    BOX_VOXELS = 1 << 15,
    BOX_DEPTH = 12,
    BATCH = 2, /* boxes that are measured before the blobs are counted */
    MAX_BOXES = 12 * BATCH,
    BLOBS_PER_BOX = 48,
    ENOUGH_BLOBS = 40,
    STRONGEST = 3,
    JUDGES = 16,        /* the strongest blobs, which tell whether cells are resolved */
    LEAST_STRENGTH = 4, /* of the strongest blob, over the energy of one voxel's noise */
    REACH = 32,         /* of a blob from its peak, in the plane */
    SURROUND = 24       /* probes of the signal that the whole field has */
};

#define PEAK_Z 8.0F
#define PEAK_RADIUS 2.0F
#define HALF_HEIGHT 0.55F /* of the smoothed peak, which is a little lower than the true one */
#define ASSUMED_DIAMETER 5.0

/* At the lower height a cell covers up to twice the area, as a Gaussian does. A patch of cells that
 * are not resolved has no edge, and covers more than DIFFUSE times as much. */
#define LOW_HEIGHT 0.3F
#define DIFFUSE 2.7

typedef struct {
    double strength; /* the energy of its signal, in all its voxels */
    double width[VX_SPACE_AXES];
    double spread; /* its area at LOW_HEIGHT, over that at HALF_HEIGHT */
} blob;

typedef struct {
    vx_tile tile;
    vx_loader loader;
    vx_nuisance nuisance;
    vx_seeder seeder;
    uint32_t *queue;
    uint8_t *visited, *taken; /* by voxel: the last blob that looked at it; whether one has it */
    float *trace;
} worker;

typedef struct {
    vx_tiling boxes;
    float least_noise;
    worker *workers;
    size_t first_box;
    size_t counts[MAX_BOXES];
    blob (*blobs)[BLOBS_PER_BOX];
} survey;

/* Boxes are wide, since whole rows are decoded anyway. */
static vx_tiling choose_boxes(const vx_geometry *geometry)
{
    vx_tiling boxes = {0};
    vx_region_lengths(geometry, boxes.lengths);
    boxes.counts[VX_Z] = vx_div_up(boxes.lengths[VX_Z], BOX_DEPTH);
    uint64_t room = BOX_VOXELS / vx_div_up(boxes.lengths[VX_Z], boxes.counts[VX_Z]);
    uint64_t height = vx_max((uint64_t)sqrt((double)room / 2), room / boxes.lengths[VX_X]);
    boxes.counts[VX_Y] = vx_div_up(boxes.lengths[VX_Y], height);
    room /= vx_div_up(boxes.lengths[VX_Y], boxes.counts[VX_Y]);
    boxes.counts[VX_X] = vx_div_up(boxes.lengths[VX_X], room);
    return boxes;
}

static void allocate(vx_arena *arena, survey *s, const vx_store *store, const vx_trace_basis *basis,
                     size_t n_workers)
{
    static const float radius[] = {0, PEAK_RADIUS, PEAK_RADIUS};
    s->boxes = choose_boxes(&store->header.geometry);
    const vx_region largest = vx_tiling_largest(&s->boxes);
    uint64_t n = vx_region_voxels(&largest);
    s->blobs = vx_alloc(arena, MAX_BOXES, sizeof *s->blobs);
    s->workers = VX_NEW(arena, worker, n_workers);
    for (size_t i = 0; i < n_workers; i++) {
        worker w = {.tile = vx_tile_new(arena, store, basis, n)};
        w.loader = vx_loader_new(arena, store, basis);
        w.nuisance = vx_nuisance_new(arena, &largest, basis->stride);
        w.seeder = vx_seeder_new(arena, &largest, radius, basis->stride);
        w.queue = VX_NEW(arena, uint32_t, n);
        w.visited = VX_NEW(arena, uint8_t, n);
        w.taken = VX_NEW(arena, uint8_t, n);
        w.trace = VX_NEW(arena, float, basis->stride);
        if (s->workers)
            s->workers[i] = w;
    }
    vx_charge(arena, n_workers * VX_THREAD_RESERVE);
}

uint64_t vx_diameter_memory(vx_context *ctx, const vx_store *store, const vx_trace_basis *basis)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    allocate(&dry_run, &(survey){0}, store, basis, 1);
    return dry_run.bytes;
}

/* ---- One blob ---- */

typedef struct {
    worker *worker;
    vx_place peak;
    float factor; /* of vx_seeder_trace */
    float top, base;
} growth;

/* How much of the peak's trace a voxel holds, less what its own noise has put into that. */
static float signal_at(const growth *g, vx_place step, int32_t voxel)
{
    const vx_tile *tile = &g->worker->tile;
    float own = g->factor * vx_seeder_weight(&g->worker->seeder, step) * (float)tile->basis->rank;
    return vx_tile_dot(tile, vx_tile_trace(tile, (size_t)voxel), g->worker->trace) - own;
}

/* Sets the signals of the peak and of its surround. */
static void find_heights(growth *g)
{
    const vx_tile *tile = &g->worker->tile;
    double surround[SURROUND];
    float peak = 0, total = 0;
    size_t n = 0;
    for (int32_t i = 0; i < 9; i++) {
        const vx_place step = {{0, i / 3 - 1, i % 3 - 1}};
        int32_t v = vx_tile_voxel(tile, g->peak, step);
        float weight = v < 0 ? 0 : vx_seeder_weight(&g->worker->seeder, step);
        peak += v < 0 ? 0 : weight * signal_at(g, step, v);
        total += weight;
    }
    for (size_t i = 0; i < SURROUND; i++) {
        double angle = 2 * M_PI * (double)i / SURROUND, distance = REACH * (i % 2 ? 0.6 : 0.8);
        const vx_place step = {
            {0, (int32_t)(distance * sin(angle)), (int32_t)(distance * cos(angle))}};
        int32_t v = vx_tile_voxel(tile, g->peak, step);
        if (v >= 0)
            surround[n++] = signal_at(g, step, v);
    }
    g->top = peak / total;
    g->base = n > 0 ? fminf(fmaxf((float)vx_median(surround, n), 0), g->top / 2) : 0;
}

/* Leaves the blob's voxels in the queue, and gives their number. */
static size_t flood(const growth *g, uint32_t start, float height, uint8_t number, double *squares)
{
    worker *w = g->worker;
    float bar = g->base + height * (g->top - g->base);
    size_t n = 0;
    w->visited[start] = number;
    w->queue[n++] = start;
    *squares = pow(signal_at(g, (vx_place){{0}}, (int32_t)start), 2);
    for (size_t next = 0; next < n; next++) {
        const vx_place from = vx_tile_place(&w->tile, w->queue[next]);
        for (size_t side = 0; side < 2 * (size_t)VX_SPACE_AXES; side++) {
            vx_place step;
            for (size_t a = 0; a < VX_SPACE_AXES; a++)
                step.at[a] = from.at[a] - g->peak.at[a] + (side / 2 != a ? 0 : side % 2 ? 1 : -1);
            int32_t v = vx_tile_voxel(&w->tile, g->peak, step);
            if (v < 0 || w->visited[v] == number || abs(step.at[side / 2]) > REACH)
                continue;
            w->visited[v] = number;
            float signal = signal_at(g, step, v);
            if (signal > bar) {
                w->queue[n++] = (uint32_t)v;
                *squares += (double)signal * signal;
            }
        }
    }
    return n;
}

/* The widths are those of an evenly filled ellipsoid with the same second moments. */
static blob describe(const worker *w, size_t n)
{
    double sums[VX_SPACE_AXES] = {0}, squares[VX_SPACE_AXES] = {0}, variance[VX_SPACE_AXES];
    size_t n_axes = 0;
    for (size_t i = 0; i < n; i++) {
        const vx_place place = vx_tile_place(&w->tile, w->queue[i]);
        for (size_t a = 0; a < VX_SPACE_AXES; a++) {
            sums[a] += place.at[a];
            squares[a] += (double)place.at[a] * place.at[a];
        }
    }
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        variance[a] = squares[a] / (double)n - pow(sums[a] / (double)n, 2);
        n_axes += variance[a] > 1e-6;
    }
    blob b = {0};
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        b.width[a] = variance[a] > 1e-6 ? sqrt(4 * (double)(n_axes + 2) * variance[a] + 1) : 1;
    return b;
}

/* At an edge of the image, a blob is part of a cell, or what registration has left. */
static bool is_at_edge(const worker *w, size_t n)
{
    for (size_t a = VX_Y; a <= VX_X; a++)
        if (w->tile.size[a] > REACH / 2 && vx_tile_edge_distance(&w->tile, w->queue, n, a) == 0)
            return true;
    return false;
}

/* A blob that runs into an earlier one is only its fringe. */
static bool grow(worker *w, vx_peak peak, uint8_t number, blob *found)
{
    growth g = {w, vx_tile_place(&w->tile, peak.voxel),
                vx_seeder_trace(&w->seeder, &w->tile, peak.voxel, w->trace), 0, 0};
    double squares;
    find_heights(&g);
    const blob wide =
        describe(w, flood(&g, peak.voxel, LOW_HEIGHT, BLOBS_PER_BOX + number, &squares));
    size_t n = flood(&g, peak.voxel, HALF_HEIGHT, number, &squares), n_taken = 0;
    for (size_t i = 0; i < n; i++) {
        n_taken += w->taken[w->queue[i]];
        w->taken[w->queue[i]] = 1;
    }
    *found = describe(w, n);
    found->strength = squares / peak.energy;
    found->spread = wide.width[VX_Y] * wide.width[VX_X] / (found->width[VX_Y] * found->width[VX_X]);
    return 3 * n_taken < n && !is_at_edge(w, n);
}

static vx_status survey_box(void *arg, size_t item, size_t worker_number)
{
    survey *s = arg;
    worker *w = &s->workers[worker_number];
    vx_tile *tile = &w->tile;
    size_t box = s->first_box + item, rank = tile->basis->rank;
    uint64_t index = vx_shuffled(1, vx_tiling_count(&s->boxes), box);
    vx_tile_move(tile, vx_tiling_tile(&s->boxes, index));
    VX_TRY(vx_tiles_load(tile, 1, &w->loader, 1, s->least_noise));
    VX_TRY(vx_nuisance_remove(&w->nuisance, tile));
    VX_TRY(vx_seeder_measure(&w->seeder, tile));
    float null_level = vx_null_level(w->seeder.energy, tile->n, rank);
    vx_seeder_find_peaks(&w->seeder, tile, null_level * vx_chance_energy(rank, PEAK_Z));
    memset(w->visited, 0, tile->n);
    memset(w->taken, 0, tile->n);
    uint8_t number = 0;
    for (size_t i = 0; i < w->seeder.n_peaks && number < BLOBS_PER_BOX; i++)
        if (!w->taken[w->seeder.peaks[i].voxel])
            s->counts[box] += grow(w, w->seeder.peaks[i], ++number, &s->blobs[box][s->counts[box]]);
    vx_step_advance(tile->ctx, 1);
    return VOXCLUST_OK;
}

/* ---- All of them ---- */

static int compare_strengths(const void *first, const void *second)
{
    const blob *a = first, *b = second;
    if (a->strength != b->strength)
        return a->strength > b->strength ? -1 : 1;
    return (a->spread > b->spread) - (a->spread < b->spread);
}

/* Blobs vote by their strength and the sharpness of their edges. None has more strength than the
 * last of the strongest few. */
static double median_width(const blob *blobs, size_t n, size_t axis)
{
    double most = blobs[vx_min(n, STRONGEST) - 1].strength, median = INFINITY;
    for (size_t i = 0; i < n; i++) {
        double balance = 0;
        for (size_t j = 0; j < n; j++)
            balance += fmin(blobs[j].strength, most) / blobs[j].spread *
                       (blobs[j].width[axis] <= blobs[i].width[axis] ? 1 : -1);
        median = balance >= 0 ? fmin(median, blobs[i].width[axis]) : median;
    }
    return median;
}

static void conclude(survey *s, size_t rank, vx_calibration *calibration)
{
    blob *blobs = s->blobs[0];
    double spreads[JUDGES];
    size_t n = 0;
    for (size_t box = 0; box < MAX_BOXES; n += s->counts[box++])
        memmove(blobs + n, s->blobs[box], s->counts[box] * sizeof *blobs);
    qsort(blobs, n, sizeof *blobs, compare_strengths);
    for (size_t i = 0; i < vx_min(n, JUDGES); i++)
        spreads[i] = blobs[i].spread;
    calibration->is_assumed = n == 0 || blobs[0].strength < LEAST_STRENGTH * (double)rank;
    calibration->is_resolved = n < JUDGES / 2 || vx_median(spreads, vx_min(n, JUDGES)) < DIFFUSE;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double assumed = a == VX_Z ? 1 : ASSUMED_DIAMETER;
        calibration->diameter[a] = s->boxes.lengths[a] == 1  ? 0
                                   : calibration->is_assumed ? assumed
                                                             : median_width(blobs, n, a);
    }
}

vx_status vx_diameter_measure(const vx_store *store, const vx_trace_basis *basis, float least_noise,
                              vx_calibration *calibration)
{
    vx_context *ctx = store->ctx;
    vx_arena arena = vx_arena_new(ctx);
    survey s = {.least_noise = least_noise};
    uint64_t each = vx_diameter_memory(ctx, store, basis) - VX_THREAD_RESERVE;
    const vx_tiling boxes = choose_boxes(&store->header.geometry);
    size_t n_boxes = vx_min(vx_tiling_count(&boxes), MAX_BOXES), n_blobs = 0;
    size_t n_workers =
        vx_min(vx_workers_within(ctx, vx_memory_left(ctx), each), vx_min(n_boxes, BATCH));
    allocate(&arena, &s, store, basis, n_workers);
    vx_status status = arena.status;
    vx_step_begin(ctx, "measuring cells", n_boxes);
    for (; status == VOXCLUST_OK && s.first_box < n_boxes && n_blobs < ENOUGH_BLOBS;
         s.first_box += BATCH) {
        status = vx_parallel(ctx, n_workers, vx_min(BATCH, n_boxes - s.first_box), survey_box, &s);
        for (size_t box = s.first_box; box < s.first_box + BATCH; box++)
            n_blobs += s.counts[box];
    }
    if (status == VOXCLUST_OK)
        conclude(&s, basis->rank, calibration);
    vx_arena_free(&arena);
    return status;
}
