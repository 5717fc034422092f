#include "traces/regions.h"

#include <math.h>

#include "base/random.h"
#include "store/chunk.h"

enum {
    LEAST_SIDE = 12,   /* of a block, in voxels */
    BLOCK_VOXELS = 160 /* that are drawn from it, on average; more would hardly lower the noise */
};

#define BLOCK_DIAMETERS 2.0
#define BLOCK_DEPTH_DIAMETERS 1.5

#define NONE UINT32_MAX

typedef struct {
    uint64_t lengths[VX_SPACE_AXES], counts[VX_SPACE_AXES]; /* along the axes of cells/region.h */
    size_t axes[VX_SPACE_AXES];
    uint64_t n_blocks, one_in; /* the voxels that are drawn */
} grid;

static grid grid_of(const vx_traces_job *job)
{
    const vx_geometry *geometry = &job->store->header.geometry;
    grid g = {.n_blocks = 1};
    vx_region_lengths(geometry, g.lengths);
    vx_region_axes(geometry, g.axes);
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double diameter = job->cells->calibration.diameter[g.axes[a]];
        double side = a == VX_Z ? fmax(BLOCK_DEPTH_DIAMETERS * diameter, 1)
                                : fmax(BLOCK_DIAMETERS * diameter, LEAST_SIDE);
        g.counts[a] = vx_max(1, (uint64_t)((double)g.lengths[a] / floor(side)));
        g.n_blocks *= g.counts[a];
    }
    g.one_in = vx_max(1, job->store->n_voxels / g.n_blocks / BLOCK_VOXELS);
    return g;
}

/* The four blocks around a cell, by their numbers in the grid. */
static vx_cell_regions blocks_around(const grid *g, const vx_cell *cell)
{
    vx_cell_regions near = {NONE, {0}, {1, 1, 1, 1}};
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        double last = (double)g->counts[a] - 1;
        double at = (cell->centre[g->axes[a]] + 0.5) * (last + 1) / (double)g->lengths[a] - 0.5;
        at = fmin(fmax(a == VX_Z ? round(at) : at, 0), last);
        for (size_t i = 0; i < VX_NEAR_BLOCKS; i++) {
            bool is_far = a != VX_Z && (i >> (a - VX_Y) & 1);
            double past = at - floor(at), index = is_far ? ceil(at) : floor(at);
            near.blocks[i] = (uint32_t)(near.blocks[i] * g->counts[a] + (uint64_t)index);
            near.shares[i] *= (float)(is_far ? past : 1 - past);
        }
    }
    return near;
}

/* What finding the regions takes for a while. */
typedef struct {
    const vx_traces_job *job;
    vx_regions *regions;
    grid grid;
    uint64_t most_terms;
    uint64_t *in_cell; /* a bit for each voxel */
    struct block {
        bool is_needed;
        uint32_t region;
    } * blocks;
    uint32_t *labels;
    float *weights;
    vx_chunk chunk;
} finder;

uint64_t vx_regions_most(const vx_traces_job *job)
{
    return job->cells->n + vx_min(grid_of(job).n_blocks, VX_NEAR_BLOCKS * job->cells->n);
}

static void allocate(vx_arena *kept, vx_arena *passing, finder *f)
{
    const vx_store *store = f->job->store;
    const vx_cells *cells = f->job->cells;
    vx_regions *r = f->regions;
    uint64_t n_blocks = vx_regions_most(f->job) - cells->n, in_cells = 0;
    uint64_t per_block = vx_div_up(store->n_voxels, f->grid.n_blocks * f->grid.one_in);
    for (size_t i = 0; i < cells->n; i++)
        in_cells += cells->cells[i].n_voxels;
    f->most_terms = vx_min(in_cells + n_blocks * (per_block + per_block / 8), store->n_voxels);
    r->sums = VX_NEW(kept, vx_region_sums, cells->n + n_blocks);
    r->cells = VX_NEW(kept, vx_cell_regions, cells->n);
    r->terms = VX_NEW(kept, vx_term, f->most_terms);
    r->means = store->fates[VX_INCOMPLETE] > 0 ? VX_NEW(kept, float, f->most_terms) : NULL;
    r->starts = VX_NEW(kept, uint64_t, store->n_chunks + 1);
    f->most_terms -= in_cells; /* from here on, the room that is left for blocks */
    f->in_cell = VX_NEW(passing, uint64_t, vx_div_up(store->n_voxels, 64));
    f->blocks = VX_NEW(passing, struct block, f->grid.n_blocks);
    f->labels = VX_NEW(passing, uint32_t, store->header.chunk_rows);
    f->weights = VX_NEW(passing, float, store->header.chunk_rows);
    f->chunk = vx_chunk_new(passing, &store->header);
}

uint64_t vx_regions_memory(const vx_traces_job *job)
{
    vx_arena dry_run = vx_arena_dry_run(job->ctx);
    allocate(&dry_run, &dry_run, &(finder){job, &(vx_regions){.n = 0}, .grid = grid_of(job)});
    return dry_run.bytes;
}

static vx_status mark_cells(finder *f)
{
    const vx_store *store = f->job->store;
    const vx_cells *cells = f->job->cells;
    for (size_t i = 0; i < cells->n; i++) {
        const vx_cell_regions near = f->regions->cells[i] =
            blocks_around(&f->grid, &cells->cells[i]);
        for (size_t b = 0; b < VX_NEAR_BLOCKS; b++)
            f->blocks[near.blocks[b]] = (struct block){f->job->neuropil > 0, NONE};
    }
    for (uint64_t c = 0, voxel = 0; c < store->n_chunks; c++) {
        VX_TRY(vx_poll(store->ctx));
        VX_TRY(cells->map.read(&cells->map, voxel, vx_store_rows(store, c), f->labels));
        for (size_t row = 0; row < vx_store_rows(store, c); row++, voxel++)
            f->in_cell[voxel / 64] |= (uint64_t)(f->labels[row] > 0) << voxel % 64;
    }
    return VOXCLUST_OK;
}

/* The block of a voxel outside the cells, or NULL if the voxel is not to be summed. */
static struct block *block_of(const finder *f, uint64_t voxel, const uint64_t at[VX_SPACE_AXES])
{
    const grid *g = &f->grid;
    const uint64_t steps[] = {g->lengths[VX_Y] * g->lengths[VX_X], g->lengths[VX_X], 1};
    uint64_t block = 0;
    if (g->one_in > 1 && (vx_hash(0, voxel) >> 32) * g->one_in >> 32 != 0)
        return NULL;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        uint64_t before = voxel - (at[a] > 0) * steps[a];
        uint64_t after = voxel + (at[a] + 1 < g->lengths[a]) * steps[a];
        if ((f->in_cell[before / 64] >> before % 64 | f->in_cell[after / 64] >> after % 64) & 1)
            return NULL;
    }
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        block = block * g->counts[a] + at[a] * g->counts[a] / g->lengths[a];
    return f->blocks[block].is_needed ? &f->blocks[block] : NULL;
}

static void add_term(finder *f, uint64_t chunk, uint32_t row, uint32_t *region, float weight)
{
    vx_regions *r = f->regions;
    const float *summary = f->chunk.summary + row;
    size_t rows = f->job->store->header.chunk_rows;
    double mean = summary[VX_MEAN * rows], noise = (double)weight * summary[VX_NOISE * rows];
    *region = *region == NONE ? (uint32_t)r->n++ : *region;
    r->sums[*region].weight += weight;
    r->sums[*region].mean += weight * mean;
    r->sums[*region].variance += noise * noise;
    if (r->means)
        r->means[r->starts[chunk + 1]] = (float)mean;
    r->terms[r->starts[chunk + 1]++] = (vx_term){row, *region, weight};
}

/* In a block, a voxel that is noisier than the usual one counts for less. */
static vx_status add_chunk(finder *f, uint64_t chunk)
{
    const vx_store *store = f->job->store;
    const vx_cells *cells = f->job->cells;
    const uint64_t *lengths = f->grid.lengths;
    uint64_t rows = store->header.chunk_rows, first = chunk * rows, n = vx_store_rows(store, chunk);
    uint64_t at[] = {first / lengths[VX_X] / lengths[VX_Y], first / lengths[VX_X] % lengths[VX_Y],
                     first % lengths[VX_X]};
    VX_TRY(cells->map.read(&cells->map, first, n, f->labels));
    if (cells->weights.read)
        VX_TRY(cells->weights.read(&cells->weights, first, n, f->weights));
    VX_TRY(vx_chunk_read_summary(store, chunk, &f->chunk));
    for (uint32_t row = 0; row < n; row++) {
        float noise = f->chunk.summary[VX_NOISE * rows + row], weight = f->weights[row];
        struct block *block = NULL;
        if (f->labels[row] > 0)
            add_term(f, chunk, row, &f->regions->cells[f->labels[row] - 1].region,
                     weight > 0 && isfinite(weight) ? weight : 1);
        else if (noise > 0 && f->most_terms > 0)
            block = block_of(f, first + row, at);
        if (block) {
            double share = fmin(cells->calibration.noise / noise, 1);
            add_term(f, chunk, row, &block->region, (float)fmax(share * share, 1e-20));
            f->most_terms--;
        }
        for (size_t a = VX_SPACE_AXES; a-- > 0 && ++at[a] == lengths[a];)
            at[a] = 0;
    }
    return VOXCLUST_OK;
}

/* From the blocks' places in the grid to their regions. */
static void link_blocks(finder *f)
{
    vx_regions *r = f->regions;
    for (vx_cell_regions *cell = r->cells; cell < r->cells + f->job->cells->n; cell++) {
        for (size_t b = 0; b < VX_NEAR_BLOCKS; b++) {
            uint32_t region = f->blocks[cell->blocks[b]].region;
            cell->shares[b] = region == NONE ? 0 : cell->shares[b];
            cell->blocks[b] = region == NONE ? cell->region : region;
        }
    }
}

static vx_status find(finder *f)
{
    const vx_store *store = f->job->store;
    VX_TRY(mark_cells(f));
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        f->regions->starts[c + 1] = f->regions->starts[c];
        VX_TRY(vx_poll(store->ctx));
        if (vx_seal_fitted(&store->seals[c]) > 0)
            VX_TRY(add_chunk(f, c));
    }
    for (size_t i = 0; i < f->job->cells->n; i++)
        if (f->regions->cells[i].region == NONE)
            return VX_BAD_INPUT(store->ctx, "cell %zu lies where %s has no voxels", i + 1,
                                store->folder.path.text);
    link_blocks(f);
    return VOXCLUST_OK;
}

vx_status vx_regions_find(const vx_traces_job *job, vx_regions *regions)
{
    vx_arena passing = vx_arena_new(job->ctx);
    finder f = {job, regions, .grid = grid_of(job)};
    *regions = (vx_regions){.arena = vx_arena_new(job->ctx)};
    allocate(&regions->arena, &passing, &f);
    vx_status status =
        regions->arena.status != VOXCLUST_OK ? regions->arena.status : passing.status;
    if (status == VOXCLUST_OK)
        status = find(&f);
    vx_arena_free(&passing);
    return status;
}

uint64_t vx_regions_seek(const vx_regions *regions, const vx_store *store, uint64_t voxel)
{
    uint64_t chunk = voxel / store->header.chunk_rows, row = voxel % store->header.chunk_rows;
    uint64_t low = regions->starts[chunk], high = row > 0 ? regions->starts[chunk + 1] : low;
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        if (regions->terms[middle].row < row)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
