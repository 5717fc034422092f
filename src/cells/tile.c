#include "cells/tile.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/select.h"

/* A voxel whose values reach this many times its noise holds no light but a fault. */
#define WILD 1e7F

/* The null is judged by the energy that one voxel in NULL_RANK stays under. That is NULL_Z. */
enum { NULL_RANK = 10 };
#define NULL_Z (-1.2816F)

vx_tile vx_tile_new(vx_arena *arena, const vx_store *store, const vx_trace_basis *basis,
                    size_t capacity)
{
    vx_tile tile = {.ctx = arena->ctx,
                    .kernels = arena->ctx->kernels,
                    .store = store,
                    .basis = basis,
                    .stride = basis->stride};
    tile.traces = VX_NEW(arena, float, vx_mul(capacity + VX_LANES, basis->stride));
    tile.energy = VX_NEW(arena, float, capacity);
    tile.mean = VX_NEW(arena, float, capacity);
    tile.gain = VX_NEW(arena, float, capacity);
    tile.spare = VX_NEW(arena, float, capacity);
    tile.chunk = vx_chunk_new(arena, &store->header);
    tile.bridge = vx_bridge_new(arena, &basis->plan, VX_KEEP_NOISE);
    tile.panels = VX_NEW(arena, float, (2 * basis->stride + VX_MAX_SLOW) * VX_LANES);
    tile.band = VX_NEW(arena, float, basis->d *(VX_BAND + 1)); /* and a row of zeros */
    for (size_t i = 0; tile.band && i < basis->d * VX_BAND; i++)
        tile.band[i] = (float)basis->root[i];
    return tile;
}

/* Takes n <= VX_LANES voxels from `row` of the chunk. The transposition writes a whole panel, whose
 * surplus the next voxels overwrite. */
static void load_panel(vx_tile *tile, size_t row, size_t n, size_t voxel, float least_noise)
{
    const vx_trace_basis *basis = tile->basis;
    size_t rows = tile->store->header.chunk_rows, d = basis->d;
    const float *columns = tile->chunk.coefficients + row, *summary = tile->chunk.summary + row;
    float *in = tile->panels, *out = in + tile->stride * VX_LANES;
    float *drift = out + tile->stride * VX_LANES, *gain = tile->gain + voxel, level[VX_LANES];
    for (size_t l = 0; l < n; l++) {
        bool is_fitted = !isnan(columns[l]) && isfinite(summary[VX_NOISE * rows + l]) &&
                         fabsf(summary[VX_MEAN * rows + l]) / least_noise < WILD;
        tile->mean[voxel + l] = is_fitted ? summary[VX_MEAN * rows + l] : 0;
        gain[l] = is_fitted ? 1 / fmaxf(summary[VX_NOISE * rows + l], least_noise) : 0;
        level[l] = columns[d / 2 * rows + l]; /* any constant is drift, and floats keep more so */
    }
    for (size_t j = 0; j < d; j++) {
        for (size_t l = 0; l < n; l++) {
            float value = (columns[j * rows + l] - level[l]) * gain[l];
            in[j * VX_LANES + l] = fabsf(value) < WILD ? value : 0;
        }
    }
    tile->kernels->transform(in, VX_LANES, tile->band + d * VX_BAND, tile->band, VX_BAND, d, out);
    int n_slow = (int)basis->n_slow, stride = (int)tile->stride;
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n_slow, VX_LANES, (int)d, 1, basis->slow,
                stride, out, VX_LANES, 0, drift, VX_LANES);
    cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)d, VX_LANES, n_slow, -1, basis->slow,
                stride, drift, VX_LANES, 1, out, VX_LANES);
    for (size_t l = 0; l < n; l++)
        for (size_t s = 0; s < basis->n_slow && gain[l] > 0; s++)
            tile->drift[s] += drift[s * VX_LANES + l] / gain[l];
    tile->kernels->transpose(out, tile->stride, vx_tile_trace(tile, voxel));
    for (size_t v = voxel; v < voxel + n; v++)
        tile->energy[v] = vx_tile_dot(tile, vx_tile_trace(tile, v), vx_tile_trace(tile, v));
}

/* `loaded` is the chunk in memory. */
static vx_status load_run(vx_tile *tile, uint64_t first, size_t n, size_t voxel, float least_noise,
                          uint64_t *loaded)
{
    const vx_store *store = tile->store;
    uint64_t rows = store->header.chunk_rows;
    for (size_t done = 0, part; done < n; done += part) {
        uint64_t chunk = (first + done) / rows, row = (first + done) % rows;
        part = vx_min(vx_min(n - done, rows - row), VX_LANES);
        if (vx_seal_fitted(&store->seals[chunk]) == 0) {
            memset(vx_tile_trace(tile, voxel + done), 0, part * tile->stride * sizeof(float));
            for (size_t v = voxel + done; v < voxel + done + part; v++)
                tile->energy[v] = tile->mean[v] = tile->gain[v] = 0;
            continue;
        }
        if (chunk != *loaded) {
            VX_TRY(vx_poll(tile->ctx));
            VX_TRY(vx_chunk_read_bridged(store, chunk, &tile->bridge, &tile->chunk, NULL));
            VX_TRY(vx_chunk_read_summary(store, chunk, &tile->chunk));
            *loaded = chunk;
        }
        load_panel(tile, row, part, voxel + done, least_noise);
    }
    return VOXCLUST_OK;
}

vx_status vx_tile_load(vx_tile *tile, vx_region region, float least_noise)
{
    uint64_t lengths[VX_SPACE_AXES], loaded = UINT64_MAX;
    vx_region_lengths(&tile->store->header.geometry, lengths);
    tile->region = region;
    tile->n = vx_region_voxels(&region);
    memset(tile->drift, 0, sizeof tile->drift);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        tile->size[a] = (int32_t)region.size[a];
    size_t run = region.size[VX_X] * (region.size[VX_X] == lengths[VX_X] ? region.size[VX_Y] : 1);
    for (size_t voxel = 0; voxel < tile->n; voxel += run) {
        const vx_place place = vx_tile_place(tile, voxel);
        uint64_t first = 0;
        for (size_t a = 0; a < VX_SPACE_AXES; a++)
            first = first * lengths[a] + region.start[a] + (uint64_t)place.at[a];
        VX_TRY(load_run(tile, first, run, voxel, least_noise, &loaded));
    }
    return VOXCLUST_OK;
}

/* By the cube root of a chi-square, which is nearly normal (Wilson and Hilferty, 1931). */
float vx_chance_energy(size_t rank, float z)
{
    float variance = 2 / (9 * (float)rank), root = 1 - variance + z * sqrtf(variance);
    return (float)rank * root * root * root;
}

float vx_null_level(const float *energies, size_t n, size_t rank)
{
    size_t n_known = 0;
    for (size_t i = 0; i < n; i++)
        n_known += energies[i] >= 0;
    if (n_known == 0)
        return 1;
    float low = vx_select(energies, n, vx_div_up(n_known, NULL_RANK)).value;
    return fmaxf(1, low / vx_chance_energy(rank, NULL_Z));
}

uint64_t vx_tile_edge_distance(const vx_tile *tile, const uint32_t *voxels, size_t n, size_t axis)
{
    uint64_t lengths[VX_SPACE_AXES], least = UINT64_MAX;
    vx_region_lengths(&tile->store->header.geometry, lengths);
    for (size_t i = 0; i < n; i++) {
        uint64_t at = tile->region.start[axis] + (uint64_t)vx_tile_place(tile, voxels[i]).at[axis];
        least = vx_min(least, vx_min(at, lengths[axis] - 1 - at));
    }
    return least;
}
