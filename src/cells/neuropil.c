#include "cells/neuropil.h"

#include <math.h>
#include <string.h>

enum { LEAST_SIDE = 12 }; /* a smaller block would add more noise than it takes away signal */

#define BLOCK_RADII 4.0F
#define BLOCK_DEPTH_RADII 3.0F

/* A voxel may lose up to this many times the background around it. */
#define MOST_SHARE 1.6F

/* A block's trace counts once its energy is this many times that of its noise. */
#define NOISE_MARGIN 1.5

static uint64_t count_blocks(vx_neuropil *neuropil, const vx_region *region)
{
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        neuropil->count[a] = vx_max(1, region->size[a] / neuropil->side[a]);
    return neuropil->count[VX_Z] * neuropil->count[VX_Y] * neuropil->count[VX_X];
}

vx_neuropil vx_neuropil_new(vx_arena *arena, const vx_region *largest,
                            const float radius[VX_SPACE_AXES], size_t stride)
{
    vx_neuropil neuropil = {.side[VX_Z] = vx_max(1, (uint64_t)(BLOCK_DEPTH_RADII * radius[VX_Z]))};
    for (size_t a = VX_Y; a <= VX_X; a++)
        neuropil.side[a] = vx_max(LEAST_SIDE, (uint64_t)(BLOCK_RADII * radius[a]));
    uint64_t n = count_blocks(&neuropil, largest);
    neuropil.traces = VX_NEW(arena, float, n *stride);
    neuropil.sums = VX_NEW(arena, struct vx_block_sums, n);
    neuropil.row = VX_NEW(arena, float, (neuropil.count[VX_X] + 2) * stride);
    return neuropil;
}

static size_t block_along(const vx_neuropil *neuropil, const vx_tile *tile, size_t a, int32_t at)
{
    return (size_t)at * neuropil->count[a] / tile->region.size[a];
}

/* Each block's trace is the weighted mean of its voxels', shrunk to 0 where it is only noise. */
static void average_blocks(vx_neuropil *neuropil, const float *weights, const vx_tile *tile)
{
    size_t n = count_blocks(neuropil, &tile->region);
    memset(neuropil->traces, 0, n * tile->stride * sizeof *neuropil->traces);
    memset(neuropil->sums, 0, n * sizeof *neuropil->sums);
    for (size_t v = 0; v < tile->n; v++) {
        const vx_place place = vx_tile_place(tile, v);
        size_t block = 0;
        for (size_t a = 0; a < VX_SPACE_AXES; a++)
            block = block * neuropil->count[a] + block_along(neuropil, tile, a, place.at[a]);
        float weight = weights[v] * tile->gain[v];
        vx_tile_add(tile, neuropil->traces + block * tile->stride, weight, vx_tile_trace(tile, v));
        neuropil->sums[block].weight += (double)weight * tile->gain[v];
        neuropil->sums[block].variance += (double)weight * weight;
    }
    for (size_t block = 0; block < n; block++) {
        const struct vx_block_sums *sums = &neuropil->sums[block];
        float *trace = neuropil->traces + block * tile->stride;
        double energy = vx_tile_dot(tile, trace, trace);
        double noise = NOISE_MARGIN * sums->variance * (double)tile->basis->rank;
        float factor = energy > noise ? (float)((1 - noise / energy) / sums->weight) : 0;
        for (size_t j = 0; j < tile->stride; j++)
            trace[j] *= factor;
    }
}

/* The two blocks whose centres are nearest to a place, and the share of the second. Beyond the last
 * centre that extrapolates. */
static float between(const vx_neuropil *neuropil, const vx_tile *tile, size_t a, int32_t at,
                     size_t blocks[2])
{
    float last = (float)neuropil->count[a] - 1;
    float position = ((float)at + 0.5F) * (last + 1) / (float)tile->size[a] - 0.5F;
    blocks[0] = position > 0 && last > 0 ? vx_min((size_t)position, neuropil->count[a] - 2) : 0;
    blocks[1] = vx_min(blocks[0] + 1, neuropil->count[a] - 1);
    return last > 0 ? position - (float)blocks[0] : 0;
}

static void interpolate_row(vx_neuropil *neuropil, const vx_tile *tile, vx_place place)
{
    size_t rows[2], width = neuropil->count[VX_X] * tile->stride;
    float share = between(neuropil, tile, VX_Y, place.at[VX_Y], rows);
    const float *plane = neuropil->traces + block_along(neuropil, tile, VX_Z, place.at[VX_Z]) *
                                                neuropil->count[VX_Y] * width;
    tile->kernels->blend((const float *[]){plane + rows[0] * width, plane + rows[1] * width},
                         (float[]){1 - share, share}, 2, width, neuropil->row);
}

/* The background includes the light that the nuisance has taken, since the part of the neuropil
 * that a whole plane shares is in that. */
static void clean_voxel(const vx_neuropil *neuropil, const vx_nuisance *nuisance, vx_tile *tile,
                        size_t v, int32_t x)
{
    size_t blocks[2], stride = tile->stride;
    float share = between(neuropil, tile, VX_X, x, blocks), *trace = vx_tile_trace(tile, v);
    float *local = neuropil->row + neuropil->count[VX_X] * stride, *whole = local + stride;
    const float *courses = nuisance->courses + v / nuisance->run * VX_PATTERNS * stride;
    const float *pattern = nuisance->patterns + v * VX_PATTERNS;
    const float *rows[] = {neuropil->row + blocks[0] * stride, neuropil->row + blocks[1] * stride,
                           courses, courses + stride};
    const float weights[] = {tile->gain[v] * (1 - share), tile->gain[v] * share, pattern[0],
                             pattern[1]};
    _Static_assert(VX_COUNT(rows) == 2 + VX_LIGHT_PATTERNS, "each pattern of light is here");
    float size = tile->kernels->blend(rows, weights, VX_COUNT(rows), stride, whole);
    tile->kernels->blend((const float *[]){trace, rows[0], rows[1]},
                         (float[]){1, -weights[0], -weights[1]}, 3, stride, local);
    float more = size > 0 ? vx_tile_dot(tile, local, whole) / size : 0;
    more = more < -1 ? -1 : more > MOST_SHARE - 1 ? MOST_SHARE - 1 : more;
    tile->energy[v] = tile->kernels->blend((const float *[]){local, whole}, (float[]){1, -more}, 2,
                                           stride, trace);
}

vx_status vx_neuropil_remove(vx_neuropil *neuropil, const vx_nuisance *nuisance, vx_tile *tile)
{
    average_blocks(neuropil, nuisance->weights, tile);
    VX_TRY(vx_poll(tile->ctx));
    for (size_t first = 0; first < tile->n; first += tile->region.size[VX_X]) {
        interpolate_row(neuropil, tile, vx_tile_place(tile, first));
        for (int32_t x = 0; x < tile->size[VX_X]; x++)
            if (tile->gain[first + (size_t)x] > 0)
                clean_voxel(neuropil, nuisance, tile, first + (size_t)x, x);
    }
    return vx_poll(tile->ctx);
}
