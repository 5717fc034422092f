#include "cells/tile.h"

#include <math.h>

#include "base/select.h"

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
    tile.traces = VX_NEW(arena, float, vx_mul(capacity, basis->stride));
    tile.energy = VX_NEW(arena, float, capacity);
    tile.mean = VX_NEW(arena, float, capacity);
    tile.gain = VX_NEW(arena, float, capacity);
    tile.spare = VX_NEW(arena, float, capacity);
    tile.drifts = VX_NEW(arena, float, vx_mul(capacity, VX_MAX_SLOW));
    tile.work = VX_NEW(arena, float, basis->stride);
    return tile;
}

void vx_tile_move(vx_tile *tile, vx_region region)
{
    tile->region = region;
    tile->n = vx_region_voxels(&region);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        tile->size[a] = (int32_t)region.size[a];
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
