#include "cells/region.h"

#include <math.h>

#define HALO_RADII 2.5F

/* The larger a tile is, the more work may go into halos to make it smaller. Cells that are wide in
 * all three axes therefore need large tiles, and a budget that holds one. */
static const struct {
    uint64_t bytes;
    double waste;
} allowances[] = {{48 * VX_MIB, 1.8}, {192 * VX_MIB, 5}, {768 * VX_MIB, 20}};

/* The part of a tile's work that goes into decoding, which is done for whole rows. */
#define DECODING_SHARE 0.15

void vx_region_axes(const vx_geometry *geometry, size_t axes[VX_SPACE_AXES])
{
    uint64_t lengths[VX_SPACE_AXES];
    size_t n = 0;
    vx_geometry_lengths(geometry, lengths);
    for (int extends = 0; extends < 2; extends++)
        for (size_t a = 0; a < VX_SPACE_AXES; a++)
            if ((lengths[a] > 1) == extends)
                axes[n++] = a;
}

void vx_region_lengths(const vx_geometry *geometry, uint64_t lengths[VX_SPACE_AXES])
{
    uint64_t stored[VX_SPACE_AXES];
    size_t axes[VX_SPACE_AXES] = {0};
    vx_geometry_lengths(geometry, stored);
    vx_region_axes(geometry, axes);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        lengths[a] = stored[axes[a]];
}

static uint64_t side(const vx_tiling *t, size_t a)
{
    return vx_min(t->lengths[a], vx_div_up(t->lengths[a], t->counts[a]) +
                                     vx_min(t->counts[a] - 1, 2) * t->halo[a]);
}

vx_region vx_tiling_largest(const vx_tiling *t)
{
    return (vx_region){.size = {side(t, VX_Z), side(t, VX_Y), side(t, VX_X)}};
}

/* The work, as a multiple of what one tile of the whole volume would take. */
static double waste(const vx_tiling *t)
{
    double factors[VX_SPACE_AXES];
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        factors[a] = 1 + (double)(2 * t->halo[a] * (t->counts[a] - 1)) / (double)t->lengths[a];
    return factors[VX_Z] * factors[VX_Y] *
           ((1 - DECODING_SHARE) * factors[VX_X] + DECODING_SHARE * (double)t->counts[VX_X]);
}

/* Cuts once more along the axis where that costs least for the memory that it saves. */
static bool cut_further(vx_tiling *t)
{
    vx_tiling best = *t;
    double least = INFINITY;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        vx_tiling trial = *t;
        while (side(&trial, a) == side(t, a) && trial.counts[a] < trial.lengths[a])
            trial.counts[a]++;
        if (side(&trial, a) == side(t, a))
            continue;
        double cost =
            log(waste(&trial) / waste(t)) / log((double)side(t, a) / (double)side(&trial, a));
        best = cost < least ? trial : best;
        least = fmin(cost, least);
    }
    *t = best;
    return isfinite(least);
}

vx_tiling vx_tiling_new(const vx_geometry *geometry, const float radius[VX_SPACE_AXES],
                        size_t voxel_bytes)
{
    vx_tiling t = {.counts = {1, 1, 1}};
    vx_region_lengths(geometry, t.lengths);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        t.halo[a] = t.lengths[a] > 1 ? (uint64_t)ceilf(HALO_RADII * radius[a]) : 0;
    for (;;) {
        const vx_region largest = vx_tiling_largest(&t);
        uint64_t bytes = vx_mul(vx_region_voxels(&largest), voxel_bytes);
        vx_tiling finer = t;
        double allowed = 0;
        for (size_t i = 0; i < VX_COUNT(allowances) && bytes > allowances[i].bytes; i++)
            allowed = allowances[i].waste;
        if (!cut_further(&finer) || waste(&finer) > allowed)
            return t;
        t = finer;
    }
}

vx_region vx_tiling_core(const vx_tiling *t, uint64_t i)
{
    vx_region core;
    for (size_t a = VX_SPACE_AXES; a-- > 0; i /= t->counts[a]) {
        uint64_t at = i % t->counts[a];
        core.start[a] = t->lengths[a] * at / t->counts[a];
        core.size[a] = t->lengths[a] * (at + 1) / t->counts[a] - core.start[a];
    }
    return core;
}

vx_region vx_tiling_tile(const vx_tiling *t, uint64_t i)
{
    vx_region tile = vx_tiling_core(t, i);
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        uint64_t end = vx_min(tile.start[a] + tile.size[a] + t->halo[a], t->lengths[a]);
        tile.start[a] -= vx_min(tile.start[a], t->halo[a]);
        tile.size[a] = end - tile.start[a];
    }
    return tile;
}
