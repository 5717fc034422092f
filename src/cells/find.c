#include "cells/find.h"

#include <math.h>
#include <string.h>

#include "base/mapreduce.h"
#include "base/parallel.h"
#include "base/random.h"
#include "cells/camera.h"
#include "cells/diameter.h"
#include "cells/load.h"
#include "cells/measure.h"
#include "cells/neuropil.h"
#include "cells/removed.h"
#include "cells/stitch.h"
#include "io/checkpoint.h"

/* A voxel that seldom leaves one count would otherwise make much of each step. */
#define LEAST_NOISE_SHARE 0.3

/* Normal noise gives a seed in about this share of recordings. Counts of few photons have longer
 * tails, which this leaves room for. */
#define FALSE_SEEDS 1e-4

/* The diameter that memory is planned for until one has been measured. */
enum { PLANNED_DIAMETER = 16, PLANNED_DEPTH = 4 };

typedef struct {
    vx_nuisance nuisance;
    vx_neuropil neuropil;
    vx_seeder seeder;
    vx_footprints footprints;
    vx_record record;
} worker;

/* A team of threads takes a batch of tiles at a time: it loads them together, and then shares them
 * out. Either each thread is a team with one tile, or all are one team. */
typedef struct {
    size_t n_teams, team_threads, batch_tiles;
} staffing;

typedef struct {
    const vx_store *store;
    const vx_trace_basis *basis;
    vx_calibration calibration;
    float radius[VX_SPACE_AXES];
    vx_tiling tiling;
    staffing staff;
    worker *workers;    /* [n_teams][team_threads] */
    vx_loader *loaders; /* the same */
    vx_tile *tiles;     /* [n_teams][batch_tiles] */
    uint64_t *numbers;  /* of those tiles */
    vx_result_buffer buffer;
    uint64_t n_reported, n_resumed;
} search;

/* What a batch tells all ranks. */
typedef struct {
    uint64_t n_cells, n_resumed;
} batch_result;

static void plan(search *s, const double diameter[VX_SPACE_AXES])
{
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        s->radius[a] = (float)diameter[a] / 2;
    s->tiling =
        vx_tiling_new(&s->store->header.geometry, s->radius, s->basis->stride * sizeof(float));
}

static void allocate(vx_arena *arena, search *s)
{
    const vx_region largest = vx_tiling_largest(&s->tiling);
    size_t n = vx_region_voxels(&largest), stride = s->basis->stride;
    size_t n_workers = s->staff.n_teams * s->staff.team_threads;
    size_t n_tiles = s->staff.n_teams * s->staff.batch_tiles;
    s->buffer = vx_result_buffer_new(arena, vx_tiling_count(&s->tiling) * sizeof(batch_result));
    s->workers = VX_NEW(arena, worker, n_workers);
    s->loaders = VX_NEW(arena, vx_loader, n_workers);
    s->tiles = VX_NEW(arena, vx_tile, n_tiles);
    s->numbers = VX_NEW(arena, uint64_t, n_tiles);
    for (size_t i = 0; i < n_workers; i++) {
        const vx_loader loader = vx_loader_new(arena, s->store, s->basis);
        worker w = {.nuisance = vx_nuisance_new(arena, &largest, stride)};
        w.neuropil = vx_neuropil_new(arena, &largest, s->radius, stride);
        w.seeder = vx_seeder_new(arena, &largest, s->radius, stride);
        w.footprints = vx_footprints_new(arena, &largest, s->radius, stride);
        w.record = vx_record_new(arena, w.footprints.capacity, n, stride);
        if (s->loaders) {
            s->workers[i] = w;
            s->loaders[i] = loader;
        }
    }
    for (size_t i = 0; i < n_tiles; i++) {
        const vx_tile tile = vx_tile_new(arena, s->store, s->basis, n);
        if (s->tiles)
            s->tiles[i] = tile;
    }
    vx_charge(arena, n_workers * VX_THREAD_RESERVE);
}

static uint64_t memory_for(vx_context *ctx, search s, staffing staff)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    s.staff = staff;
    allocate(&dry_run, &s);
    return dry_run.bytes;
}

static uint64_t memory_for_one(vx_context *ctx, search s)
{
    return memory_for(ctx, s, (staffing){1, 1, 1});
}

/* Tiles that lie side by side along x need the same chunks. So a batch is a row of them if the
 * budget allows, rounded up so that each thread has as many. */
static staffing choose_staff(vx_context *ctx, const search *s)
{
    uint64_t left = vx_memory_left(ctx), abreast = s->tiling.counts[VX_X];
    uint64_t share = vx_div_up(vx_tiling_count(&s->tiling), ctx->comm ? ctx->comm->size : 1);
    size_t n = vx_min(vx_workers_within(ctx, left, memory_for_one(ctx, *s) - VX_THREAD_RESERVE),
                      vx_tiling_count(&s->tiling));
    if (abreast == 1)
        return (staffing){n, 1, 1};
    staffing staff = {1, n, vx_min(n, share)};
    while (staff.batch_tiles < vx_min(abreast, share)) {
        const staffing more = {1, n, vx_min(staff.batch_tiles + n, share)};
        if (memory_for(ctx, *s, more) > left)
            break;
        staff = more;
    }
    /* Ranks must agree, whatever memory each has left. */
    staff.batch_tiles = vx_ranks_least(ctx, staff.batch_tiles);
    return staff;
}

static bool is_given(const double diameter[VX_SPACE_AXES])
{
    return diameter[VX_Z] > 0 || diameter[VX_Y] > 0 || diameter[VX_X] > 0;
}

/* Along the axes of regions, and no longer than they are. */
static void take_diameter(const vx_geometry *geometry, const double given[VX_SPACE_AXES],
                          double diameter[VX_SPACE_AXES])
{
    uint64_t lengths[VX_SPACE_AXES];
    size_t axes[VX_SPACE_AXES];
    vx_region_lengths(geometry, lengths);
    vx_region_axes(geometry, axes);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        diameter[a] = lengths[a] > 1 ? fmin(given[axes[a]], (double)lengths[a]) : 0;
}

uint64_t vx_find_cells_memory(vx_context *ctx, const vx_store_header *header,
                              const double diameter[VX_SPACE_AXES])
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    const vx_trace_basis basis = vx_trace_basis_new(&dry_run, &header->basis);
    const vx_store store = {.header = *header};
    uint64_t most = vx_max(vx_camera_memory(ctx, header), vx_diameter_memory(ctx, &store, &basis));
    /* Narrow cells are many, and wide ones need wide halos. */
    for (int width = 2; width <= PLANNED_DIAMETER; width++) {
        double planned[] = {fmin(width / 2.0, PLANNED_DEPTH), width, width};
        if (is_given(diameter))
            take_diameter(&header->geometry, diameter, planned);
        search s = {.store = &store, .basis = &basis};
        plan(&s, planned);
        most = vx_max(most, memory_for_one(ctx, s));
    }
    return vx_add(dry_run.bytes, most);
}

/* ---- One tile ---- */

/* The z-score that one of n normal deviates exceeds with probability FALSE_SEEDS, nearly. */
static float seed_z(uint64_t n_voxels)
{
    double square = 2 * log((double)vx_max(n_voxels, 1000) / FALSE_SEEDS);
    return (float)sqrt(square - log(2 * M_PI * square));
}

/* Two tiles may place one cell a little differently, so each also reports those just outside. */
static bool is_ours(const search *s, const vx_tile *tile, vx_region core, const vx_footprint *cell)
{
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        float at = cell->centre[a] + 0.5F - (float)(core.start[a] - tile->region.start[a]);
        float margin = 0.25F + s->radius[a] / 4;
        if (at < -margin || at > (float)core.size[a] + margin)
            return false;
    }
    return cell->is_alive;
}

static float least_noise(const search *s)
{
    return (float)(LEAST_NOISE_SHARE * s->calibration.noise);
}

static vx_status search_tile(const search *s, worker *w, vx_tile *tile, uint64_t index)
{
    vx_record *record = &w->record;
    VX_TRY(vx_nuisance_remove(&w->nuisance, tile));
    vx_tally_tile(tile, &w->nuisance, &s->calibration, vx_record_tally(record));
    VX_TRY(vx_neuropil_remove(&w->neuropil, &w->nuisance, tile));
    VX_TRY(vx_footprints_find(&w->footprints, &w->seeder, tile, seed_z(vx_store_fitted(s->store))));
    vx_record_clear(record);
    for (size_t c = 0; c < w->footprints.n; c++) {
        if (!is_ours(s, tile, vx_tiling_core(&s->tiling, index), &w->footprints.cells[c]))
            continue;
        const vx_record_entry entry = vx_record_at(record, record->head->bytes);
        size_t n = vx_footprint_voxels(&w->footprints, tile, c, entry.voxels);
        *entry.cell =
            vx_cell_measure(&w->footprints, tile, c, entry.voxels, n, &s->calibration, entry.trace);
        vx_cell_weigh(&w->footprints, tile, entry.voxels, n, vx_record_weights(entry));
        record->head->bytes += vx_record_entry_size(record, entry.cell);
        record->head->n_cells++;
    }
    return vx_record_save(record, index);
}

/* ---- One batch ---- */

typedef struct {
    const search *search;
    worker *workers;
    vx_tile *tiles; /* those that no earlier run has finished */
    uint64_t *numbers;
    _Atomic uint64_t n_cells;
} batch;

static void count_done(batch *b, const vx_record *record)
{
    vx_context *ctx = record->ctx;
    b->n_cells += record->head->n_cells;
    vx_step_advance(ctx, ctx->comm ? ctx->comm->size : 1);
}

static vx_status run_tile(void *arg, size_t i, size_t worker_number)
{
    batch *b = arg;
    worker *w = &b->workers[worker_number];
    VX_TRY(search_tile(b->search, w, &b->tiles[i], b->numbers[i]));
    count_done(b, &w->record);
    return VOXCLUST_OK;
}

static vx_status run_batch(void *arg, size_t item, size_t team, void *result)
{
    const search *s = arg;
    size_t n_threads = s->staff.team_threads, size = s->staff.batch_tiles, n = 0;
    batch b = {s, s->workers + team * n_threads, s->tiles + team * size, s->numbers + team * size,
               0};
    uint64_t first = item * size, end = vx_min(first + size, vx_tiling_count(&s->tiling));
    for (uint64_t index = first; index < end; index++) {
        bool found;
        VX_TRY(vx_record_load(&b.workers->record, index, &found));
        if (found) {
            count_done(&b, &b.workers->record);
            continue;
        }
        vx_tile_move(&b.tiles[n], vx_tiling_tile(&s->tiling, index));
        b.numbers[n++] = index;
    }
    VX_TRY(vx_tiles_load(b.tiles, n, s->loaders + team * n_threads, n_threads, least_noise(s)));
    VX_TRY(vx_parallel(s->store->ctx, n_threads, n, run_tile, &b));
    *(batch_result *)result = (batch_result){b.n_cells, end - first - n};
    return VOXCLUST_OK;
}

static vx_status count_batch(void *arg, size_t item, const void *result)
{
    search *s = arg;
    (void)item;
    s->n_reported += ((const batch_result *)result)->n_cells;
    s->n_resumed += ((const batch_result *)result)->n_resumed;
    return VOXCLUST_OK;
}

/* ---- All of them ---- */

static uint64_t key_of(const search *s)
{
    uint64_t key = vx_hash(vx_hash(s->store->id, s->store->digest), s->calibration.is_resolved);
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        uint32_t bits;
        memcpy(&bits, &s->radius[a], sizeof bits);
        key = vx_hash(key, bits);
    }
    return vx_checkpoint_key(s->store->ctx, key);
}

/* Leaves `record` as a pattern for one that can read any tile's. */
static vx_status search_tiles(search *s, const vx_folder *folder, vx_record *record)
{
    vx_context *ctx = s->store->ctx;
    uint64_t n_tiles = vx_tiling_count(&s->tiling);
    VX_TRY(vx_memory_require(ctx, memory_for_one(ctx, *s)));
    if (vx_is_root(ctx))
        VX_TRY(vx_folder_make(ctx, folder, VX_TILES));
    vx_barrier(ctx);
    s->staff = choose_staff(ctx, s);
    const vx_mapreduce loop = {.n_items = vx_div_up(n_tiles, s->staff.batch_tiles),
                               .n_workers = s->staff.n_teams,
                               .result_size = sizeof(batch_result),
                               .arg = s,
                               .task = run_batch,
                               .merge = count_batch};
    vx_arena arena = vx_arena_new(ctx);
    allocate(&arena, s);
    vx_status status = arena.status;
    for (size_t i = 0; status == VOXCLUST_OK && i < s->staff.n_teams * s->staff.team_threads; i++) {
        s->workers[i].record.folder = folder;
        s->workers[i].record.key = key_of(s);
        *record = s->workers[i].record;
    }
    vx_step_begin(ctx, "finding cells", n_tiles);
    if (status == VOXCLUST_OK)
        status = vx_mapreduce_run(ctx, &loop, s->buffer);
    vx_arena_free(&arena);
    if (s->n_resumed > 0)
        vx_summarise(ctx, "resumed", "%s of %s tiles, from an earlier run",
                     vx_grouped(s->n_resumed).text, vx_grouped(n_tiles).text);
    return status;
}

static vx_status calibrate(const vx_cells_job *job, search *s)
{
    vx_calibration *calibration = &s->calibration;
    VX_TRY(vx_camera_measure(job->store, calibration));
    if (calibration->is_centred)
        vx_warn(job->store->ctx, "the recording's mean is about 0, as after dF/F or z-scoring, so "
                                 "the traces keep its units and are not divided by F");
    if (!is_given(job->diameter))
        return vx_diameter_measure(job->store, s->basis, least_noise(s), calibration);
    calibration->is_given = calibration->is_resolved = true;
    take_diameter(&job->store->header.geometry, job->diameter, calibration->diameter);
    return VOXCLUST_OK;
}

/* From the axes of regions back to those of the store. */
static void restore_axes(const search *s, vx_cells *cells)
{
    size_t axes[VX_SPACE_AXES];
    vx_region_axes(&s->store->header.geometry, axes);
    cells->calibration = s->calibration;
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        cells->calibration.diameter[axes[a]] = s->calibration.diameter[a];
    for (vx_cell *cell = cells->cells; cell < cells->cells + cells->n; cell++) {
        const vx_cell found = *cell;
        for (size_t a = 0; a < VX_SPACE_AXES; a++)
            cell->centre[axes[a]] = found.centre[a];
    }
}

vx_status vx_find_cells(const vx_cells_job *job, vx_cells *cells)
{
    const vx_store *store = job->store;
    vx_context *ctx = store->ctx;
    *cells = (vx_cells){.arena = vx_arena_new(ctx), .has_places = true};
    VX_TRY(vx_trace_basis_check(ctx, &store->header.basis, store->folder.path.text));
    VX_TRY(vx_memory_require(ctx, vx_find_cells_memory(ctx, &store->header, job->diameter)));
    cells->basis = vx_trace_basis_new(&cells->arena, &store->header.basis);
    VX_TRY(cells->arena.status);

    search s = {.store = store, .basis = &cells->basis};
    vx_record record = {0};
    VX_TRY(calibrate(job, &s));
    plan(&s, s.calibration.diameter);
    VX_TRY(search_tiles(&s, job->folder, &record));

    const vx_region largest = vx_tiling_largest(&s.tiling);
    vx_arena arena = vx_arena_new(ctx);
    uint32_t *labels = VX_NEW(&arena, uint32_t, vx_region_voxels(&largest));
    float *weights = VX_NEW(&arena, float, vx_region_voxels(&largest));
    record.head = vx_alloc(&arena, record.capacity, 1);
    vx_status status = arena.status == VOXCLUST_OK
                           ? vx_stitch(&s.tiling, &record, s.n_reported, labels, weights, cells)
                           : arena.status;
    vx_arena_free(&arena);
    VX_TRY(status);
    restore_axes(&s, cells);
    vx_tally_finish(cells->removed, cells->basis.stride, &store->header.geometry);
    vx_barrier(ctx); /* no record may be removed while a rank still reads */
    return VOXCLUST_OK;
}
