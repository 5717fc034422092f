#include "cells/load.h"

#include <math.h>
#include <string.h>

#include "base/parallel.h"

/* A voxel whose values reach this many times its noise holds no light but a fault. */
#define WILD 1e7F

vx_loader vx_loader_new(vx_arena *arena, const vx_store *store, const vx_trace_basis *basis)
{
    vx_loader loader = {.chunk = vx_chunk_new(arena, &store->header)};
    loader.bridge = vx_bridge_new(arena, &basis->plan, VX_KEEP_NOISE);
    loader.panel = VX_NEW(arena, float, basis->stride *VX_LANES);
    loader.rows = VX_NEW(arena, float, basis->stride *VX_LANES);
    loader.band = VX_NEW(arena, float, basis->d *VX_BAND);
    for (size_t i = 0; loader.band && i < basis->d * VX_BAND; i++)
        loader.band[i] = (float)basis->root[i];
    return loader;
}

typedef struct {
    vx_tile *tiles;
    size_t n_tiles;
    vx_loader *loaders;
    float least_noise;
    uint64_t lengths[VX_SPACE_AXES], first_chunk;
} loading;

/* ---- Which voxels a tile takes ---- */

/* Voxels `first` to `end` - 1 of the volume, which a tile has from `voxel` on. */
typedef struct {
    uint64_t first, end;
    size_t voxel;
} piece;

static uint64_t first_of_row(const loading *job, const vx_region *region, uint64_t z, uint64_t y)
{
    return (z * job->lengths[VX_Y] + y) * job->lengths[VX_X] + region->start[VX_X];
}

/* Finds the region's next piece after p->end and before `limit`. */
static bool next_piece(const loading *job, const vx_region *region, uint64_t limit, piece *p)
{
    const uint64_t *start = region->start, *size = region->size;
    uint64_t row = p->end / job->lengths[VX_X];
    row += p->end % job->lengths[VX_X] >= start[VX_X] + size[VX_X];
    uint64_t z = row / job->lengths[VX_Y], y = row % job->lengths[VX_Y];
    if (z < start[VX_Z] || y >= start[VX_Y] + size[VX_Y]) {
        z = vx_max(z + 1, start[VX_Z]);
        y = 0;
    }
    y = vx_max(y, start[VX_Y]);
    uint64_t origin = first_of_row(job, region, z, y);
    p->first = vx_max(p->end, origin);
    p->end = vx_min(limit, origin + size[VX_X]);
    p->voxel = ((z - start[VX_Z]) * size[VX_Y] + y - start[VX_Y]) * size[VX_X] + p->first - origin;
    return z < start[VX_Z] + size[VX_Z] && p->first < limit;
}

static bool is_wanted(const loading *job, uint64_t first, uint64_t n)
{
    for (const vx_tile *tile = job->tiles; tile < job->tiles + job->n_tiles; tile++)
        if (next_piece(job, &tile->region, first + n, &(piece){.end = first}))
            return true;
    return false;
}

/* ---- One chunk ---- */

/* Makes rows of the VX_LANES voxels from `row` of the chunk. */
static void read_panel(const loading *job, vx_loader *loader, size_t row)
{
    const vx_tile *tile = job->tiles;
    size_t rows = tile->store->header.chunk_rows, d = tile->basis->d;
    const float *columns = loader->chunk.coefficients + row;
    const float *mean = loader->chunk.summary + VX_MEAN * rows + row;
    const float *noise = loader->chunk.summary + VX_NOISE * rows + row;
    float least = job->least_noise;
    for (size_t l = 0; l < VX_LANES; l++) {
        bool is_fitted = !isnan(columns[l]) && isfinite(noise[l]) && fabsf(mean[l]) / least < WILD;
        loader->mean[l] = is_fitted ? mean[l] : 0;
        loader->gain[l] = is_fitted ? 1 / (noise[l] > least ? noise[l] : least) : 0;
    }
    /* Any constant is drift, and floats keep more once one from the middle is taken off. */
    const vx_whitening how = {d, rows, loader->band, columns + d / 2 * rows, loader->gain, WILD};
    tile->kernels->whiten(&how, columns, loader->panel);
    tile->kernels->transpose(loader->panel, tile->stride, loader->rows);
}

static void clear_voxel(vx_tile *tile, size_t v)
{
    memset(vx_tile_trace(tile, v), 0, tile->stride * sizeof(float));
    tile->energy[v] = tile->mean[v] = tile->gain[v] = 0;
}

static void take_voxel(vx_tile *tile, size_t v, const vx_loader *loader, size_t lane)
{
    size_t n_slow = tile->basis->n_slow;
    const float *rows[1 + VX_MAX_SLOW] = {loader->rows + lane * tile->stride};
    float weights[1 + VX_MAX_SLOW] = {1}, *drift = tile->drifts + v * VX_MAX_SLOW;
    for (size_t s = 0; s < n_slow; s++)
        rows[1 + s] = tile->basis->slow + s * tile->stride;
    tile->kernels->dots(rows[0], rows + 1, n_slow, tile->stride, drift);
    for (size_t s = 0; s < n_slow; s++)
        weights[1 + s] = -drift[s];
    tile->energy[v] =
        tile->kernels->blend(rows, weights, 1 + n_slow, tile->stride, vx_tile_trace(tile, v));
    tile->mean[v] = loader->mean[lane];
    tile->gain[v] = loader->gain[lane];
}

/* Gives each tile its voxels of the panel, which begins at voxel `first` of the volume. */
static void deal_panel(const loading *job, const vx_loader *loader, uint64_t first)
{
    for (vx_tile *tile = job->tiles; tile < job->tiles + job->n_tiles; tile++) {
        for (piece p = {.end = first}; next_piece(job, &tile->region, first + VX_LANES, &p);) {
            for (size_t lane = p.first - first, v = p.voxel; lane < p.end - first; lane++, v++) {
                if (loader->gain[lane] > 0)
                    take_voxel(tile, v, loader, lane);
                else
                    clear_voxel(tile, v);
            }
        }
    }
}

static vx_status load_chunk(void *arg, size_t item, size_t worker)
{
    const loading *job = arg;
    const vx_store *store = job->tiles->store;
    vx_loader *loader = &job->loaders[worker];
    uint64_t chunk = job->first_chunk + item, rows = store->header.chunk_rows;
    if (!is_wanted(job, chunk * rows, rows))
        return VOXCLUST_OK;
    bool is_empty = vx_seal_fitted(&store->seals[chunk]) == 0;
    if (is_empty) {
        memset(loader->gain, 0, sizeof loader->gain);
    } else {
        VX_TRY(vx_chunk_read_bridged(store, chunk, &loader->bridge, &loader->chunk, NULL));
        VX_TRY(vx_chunk_read_summary(store, chunk, &loader->chunk));
    }
    for (size_t row = 0; row < rows; row += VX_LANES) {
        if (!is_empty && is_wanted(job, chunk * rows + row, VX_LANES))
            read_panel(job, loader, row);
        deal_panel(job, loader, chunk * rows + row);
    }
    return VOXCLUST_OK;
}

/* ---- All of them ---- */

static vx_status sum_drift(void *arg, size_t item, size_t worker)
{
    vx_tile *tile = &((const loading *)arg)->tiles[item];
    double sums[VX_MAX_SLOW] = {0};
    (void)worker;
    for (size_t v = 0; v < tile->n; v++)
        if (tile->gain[v] > 0)
            for (size_t s = 0; s < VX_MAX_SLOW; s++)
                sums[s] += tile->drifts[v * VX_MAX_SLOW + s] / tile->gain[v];
    memcpy(tile->drift, sums, sizeof sums);
    return VOXCLUST_OK;
}

vx_status vx_tiles_load(vx_tile *tiles, size_t n, vx_loader *loaders, size_t n_loaders,
                        float least_noise)
{
    if (n == 0)
        return VOXCLUST_OK;
    const vx_store_header *header = &tiles->store->header;
    loading job = {tiles, n, loaders, least_noise, .first_chunk = UINT64_MAX};
    uint64_t end_chunk = 0;
    vx_region_lengths(&header->geometry, job.lengths);
    for (const vx_tile *tile = tiles; tile < tiles + n; tile++) {
        const uint64_t *start = tile->region.start, *size = tile->region.size;
        uint64_t first = first_of_row(&job, &tile->region, start[VX_Z], start[VX_Y]);
        uint64_t last_row = first_of_row(&job, &tile->region, start[VX_Z] + size[VX_Z] - 1,
                                         start[VX_Y] + size[VX_Y] - 1);
        job.first_chunk = vx_min(job.first_chunk, first / header->chunk_rows);
        end_chunk = vx_max(end_chunk, vx_div_up(last_row + size[VX_X], header->chunk_rows));
    }
    VX_TRY(vx_parallel(tiles->ctx, n_loaders, end_chunk - job.first_chunk, load_chunk, &job));
    return vx_parallel(tiles->ctx, n_loaders, n, sum_drift, &job);
}
