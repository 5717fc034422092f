#include "cells/seeds.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define RADIUS_SIGMAS 2.5F
#define REACH_SIGMAS 2.15F /* where the Gaussian has fallen to a tenth */

enum { STRIP_REACHES = 12 };

vx_seeder vx_seeder_new(vx_arena *arena, const vx_region *largest,
                        const float radius[VX_SPACE_AXES], size_t stride)
{
    vx_seeder seeder = {0};
    size_t n_taps[VX_SPACE_AXES];
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        struct vx_seed_axis *axis = &seeder.axes[a];
        float sigma = radius[a] / RADIUS_SIGMAS;
        axis->step = (int32_t)fmaxf(1, fminf(sigma, (float)largest->size[a] / 4));
        axis->reach = (int32_t)fminf(REACH_SIGMAS * sigma, (float)largest->size[a] - 1);
        axis->apart = (int32_t)fmaxf(a == VX_Z ? 0 : 1, radius[a] / 2 / (float)axis->step);
        n_taps[a] = 2 * (size_t)axis->reach + 1;
        axis->taps = VX_NEW(arena, float, n_taps[a]);
        for (int32_t i = -axis->reach; axis->taps && i <= axis->reach; i++)
            axis->taps[axis->reach + i] = i ? expf(-(float)(i * i) / (2 * sigma * sigma)) : 1;
    }
    size_t n_terms = vx_max(n_taps[VX_Z] * n_taps[VX_Y], n_taps[VX_X] + 1);
    seeder.energy = VX_NEW(arena, float, vx_region_voxels(largest));
    seeder.peaks = VX_NEW(arena, vx_peak, vx_region_voxels(largest));
    seeder.rows = VX_NEW(arena, const float *, n_terms);
    seeder.weights = VX_NEW(arena, float, n_terms);
    seeder.row = VX_NEW(arena, float, (largest->size[VX_X] + 1) * stride);
    seeder.row_noise = VX_NEW(arena, float, largest->size[VX_X]);
    return seeder;
}

float vx_seeder_weight(const vx_seeder *seeder, vx_place step)
{
    float weight = 1;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        const struct vx_seed_axis *axis = &seeder->axes[a];
        weight *= abs(step.at[a]) <= axis->reach ? axis->taps[axis->reach + step.at[a]] : 0;
    }
    return weight;
}

/* The places within reach of `at` along one axis, from *low to *high. */
static void reach_of(const vx_seeder *seeder, const vx_tile *tile, size_t a, int32_t at,
                     int32_t *low, int32_t *high)
{
    int32_t reach = seeder->axes[a].reach;
    *low = at > reach ? at - reach : 0;
    *high = at + reach < tile->size[a] ? at + reach : tile->size[a] - 1;
}

/* Smooths along z and y, for x from `begin` to `end` - 1. */
static void smooth_row(vx_seeder *seeder, const vx_tile *tile, vx_place centre, int32_t begin,
                       int32_t end)
{
    int32_t low[2], high[2];
    size_t m = 0, width = (size_t)(end - begin);
    for (size_t a = VX_Z; a <= VX_Y; a++)
        reach_of(seeder, tile, a, centre.at[a], &low[a], &high[a]);
    float *noise = memset(seeder->row_noise + begin, 0, width * sizeof *noise);
    for (int32_t z = low[VX_Z]; z <= high[VX_Z]; z++) {
        for (int32_t y = low[VX_Y]; y <= high[VX_Y]; y++, m++) {
            size_t row = (size_t)z * tile->region.size[VX_Y] + (size_t)y;
            size_t first = row * tile->region.size[VX_X] + (size_t)begin;
            float weight =
                vx_seeder_weight(seeder, (vx_place){{z - centre.at[VX_Z], y - centre.at[VX_Y], 0}});
            seeder->rows[m] = vx_tile_trace(tile, first);
            seeder->weights[m] = weight;
            for (size_t x = 0; x < width; x++)
                noise[x] += tile->gain[first + x] > 0 ? weight * weight : 0;
        }
    }
    tile->kernels->blend(seeder->rows, seeder->weights, m, width * tile->stride,
                         seeder->row + (size_t)begin * tile->stride);
}

/* Then along x. Gives the factor that has brought the noise to 1. */
static float smooth_at(vx_seeder *seeder, const vx_tile *tile, int32_t x, float *trace,
                       float *energy)
{
    const struct vx_seed_axis *axis = &seeder->axes[VX_X];
    int32_t low, high;
    float noise = 0;
    reach_of(seeder, tile, VX_X, x, &low, &high);
    const float *taps = axis->taps + axis->reach + low - x;
    size_t m = (size_t)(high - low) + 1;
    for (size_t i = 0; i < m; i++)
        noise += taps[i] * taps[i] * seeder->row_noise[(size_t)low + i];
    float factor = 1 / sqrtf(noise);
    for (size_t i = 0; i < m; i++) {
        seeder->rows[i] = seeder->row + ((size_t)low + i) * tile->stride;
        seeder->weights[i] = factor * taps[i];
    }
    *energy = tile->kernels->blend(seeder->rows, seeder->weights, m, tile->stride, trace);
    return factor;
}

float vx_seeder_trace(vx_seeder *seeder, const vx_tile *tile, size_t voxel, float *trace)
{
    const vx_place place = vx_tile_place(tile, voxel);
    int32_t low, high;
    reach_of(seeder, tile, VX_X, place.at[VX_X], &low, &high);
    smooth_row(seeder, tile, place, low, high + 1);
    return smooth_at(seeder, tile, place.at[VX_X], trace, &(float){0});
}

/* Takes the grid's energies for x from `begin`, which is on the grid, to `end` - 1. */
static void measure_strip(vx_seeder *seeder, const vx_tile *tile, int32_t begin, int32_t end)
{
    const struct vx_seed_axis *axes = seeder->axes;
    size_t width = tile->region.size[VX_X];
    float *trace = seeder->row + width * tile->stride;
    int32_t low, high, unused;
    reach_of(seeder, tile, VX_X, begin, &low, &unused);
    reach_of(seeder, tile, VX_X, end - 1, &unused, &high);
    for (int32_t z = 0; z < tile->size[VX_Z]; z += axes[VX_Z].step) {
        for (int32_t y = 0; y < tile->size[VX_Y]; y += axes[VX_Y].step) {
            size_t first = ((size_t)z * tile->region.size[VX_Y] + (size_t)y) * width;
            smooth_row(seeder, tile, (vx_place){{z, y, 0}}, low, high + 1);
            for (int32_t x = begin; x < end; x += axes[VX_X].step)
                if (tile->gain[first + (size_t)x] > 0)
                    smooth_at(seeder, tile, x, trace, &seeder->energy[first + (size_t)x]);
        }
    }
}

/* Each trace enters many sums. In a narrow strip it stays in the cache from one row to the next. */
vx_status vx_seeder_measure(vx_seeder *seeder, const vx_tile *tile)
{
    int32_t step = seeder->axes[VX_X].step, width = tile->size[VX_X];
    int32_t strip = step * (1 + STRIP_REACHES * (seeder->axes[VX_X].reach + 1) / step);
    for (size_t v = 0; v < tile->n; v++)
        seeder->energy[v] = -1;
    for (int32_t x = 0; x < width; x += strip)
        measure_strip(seeder, tile, x, x + strip < width ? x + strip : width);
    return vx_poll(tile->ctx);
}

/* Among equals the first is the peak. */
static bool is_peak(const vx_seeder *seeder, const vx_tile *tile, size_t voxel)
{
    const struct vx_seed_axis *axes = seeder->axes;
    const vx_place place = vx_tile_place(tile, voxel);
    float energy = seeder->energy[voxel];
    for (int32_t z = -axes[VX_Z].apart; z <= axes[VX_Z].apart; z++) {
        for (int32_t y = -axes[VX_Y].apart; y <= axes[VX_Y].apart; y++) {
            for (int32_t x = -axes[VX_X].apart; x <= axes[VX_X].apart; x++) {
                const vx_place step = {
                    {z * axes[VX_Z].step, y * axes[VX_Y].step, x * axes[VX_X].step}};
                int32_t other = vx_tile_voxel(tile, place, step);
                if (other >= 0 && (seeder->energy[other] > energy ||
                                   (seeder->energy[other] == energy && (size_t)other < voxel)))
                    return false;
            }
        }
    }
    return true;
}

static int compare_peaks(const void *first, const void *second)
{
    const vx_peak *a = first, *b = second;
    if (a->energy != b->energy)
        return a->energy > b->energy ? -1 : 1;
    return a->voxel < b->voxel ? -1 : 1;
}

void vx_seeder_find_peaks(vx_seeder *seeder, const vx_tile *tile, float threshold)
{
    seeder->n_peaks = 0;
    for (size_t v = 0; v < tile->n; v++)
        if (seeder->energy[v] > threshold && is_peak(seeder, tile, v))
            seeder->peaks[seeder->n_peaks++] = (vx_peak){seeder->energy[v], (uint32_t)v};
    qsort(seeder->peaks, seeder->n_peaks, sizeof *seeder->peaks, compare_peaks);
}
