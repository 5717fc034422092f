/* Cutting a volume into tiles, and loading them. */
#include <math.h>

#include "base/random.h"
#include "cells/load.h"
#include "support.h"

/* However wide the cells, the cores cover the volume once, and the halos add bounded work. */
START_TEST(wide_cells_get_large_tiles_and_not_countless_ones)
{
    const vx_geometry geometry = vx_geometry_new((uint64_t[]){100, 512, 512}, 3);
    float radius = 2 * (float)_i;
    const vx_tiling tiling = vx_tiling_new(&geometry, (float[]){radius, radius, radius}, VX_KIB);
    uint64_t in_cores = 0, in_tiles = 0;
    for (uint64_t i = 0; i < vx_tiling_count(&tiling); i++) {
        const vx_region core = vx_tiling_core(&tiling, i), tile = vx_tiling_tile(&tiling, i);
        in_cores += vx_region_voxels(&core);
        in_tiles += vx_region_voxels(&tile);
    }
    ck_assert_uint_eq(in_cores, vx_geometry_voxels(&geometry));
    ck_assert_uint_le(in_tiles, 25 * in_cores);
}
END_TEST

/* Rows do not end with chunks or panels, and the last chunk is short. */
enum { DEPTH = 4, HEIGHT = 11, WIDTH = 301, D = 41, FRAMES = 90, EMPTY_CHUNK = 1, N_TILES = 4 };

static bool is_fitted(const vx_store *store, uint64_t voxel)
{
    return voxel / store->header.chunk_rows != EMPTY_CHUNK && voxel % 13 != 0;
}

static float coefficient(uint64_t voxel, size_t j)
{
    return 100 + (float)(vx_hash(voxel, j) % 1000) / 100;
}

static float noise_of(uint64_t voxel)
{
    return (float)(1 + voxel % 3);
}

static void supply(const vx_store *store, uint64_t index, float *coefficients, float *summary)
{
    size_t rows = store->header.chunk_rows;
    for (uint64_t row = 0, voxel = index * rows; row < rows; row++, voxel++) {
        for (size_t j = 0; coefficients && j < D; j++)
            coefficients[j * rows + row] = is_fitted(store, voxel) ? coefficient(voxel, j) : NAN;
        if (summary) {
            summary[VX_MEAN * rows + row] = (float)voxel;
            summary[VX_NOISE * rows + row] = noise_of(voxel);
        }
    }
}

/* Values reach 200 before their drift is taken out, and floats keep a part in 10^7 of that. */
static size_t count_faults(const vx_tile *tile, size_t v)
{
    const vx_place place = vx_tile_place(tile, v);
    uint64_t voxel = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        voxel = voxel * (a == VX_Y ? HEIGHT : WIDTH) + tile->region.start[a] + (size_t)place.at[a];
    bool is_there = is_fitted(tile->store, voxel);
    float expected[D] = {0}, energy = 0;
    for (size_t i = 0; is_there && i < D; i++)
        for (size_t j = i; j < i + VX_BAND && j < D; j++)
            expected[i] += (float)(tile->basis->root[i * VX_BAND + j - i] * coefficient(voxel, j) /
                                   noise_of(voxel));
    vx_trace_remove_drift(tile->basis, expected);
    size_t n_faults = tile->mean[v] != (is_there ? (float)voxel : 0);
    for (size_t j = 0; j < tile->stride; j++) {
        float value = j < D ? expected[j] : 0;
        n_faults += !(fabsf(vx_tile_trace(tile, v)[j] - value) < 1e-3F);
        energy += value * value;
    }
    return n_faults + !(fabsf(tile->energy[v] - energy) <= 1e-3F * energy);
}

START_TEST(threads_load_overlapping_tiles_together)
{
    static const vx_region regions[N_TILES] = {{{0, 2, 0}, {3, 7, 110}},
                                               {{0, 2, 97}, {3, 7, 204}},
                                               {{1, 0, 150}, {3, HEIGHT, 1}},
                                               {{3, 8, 0}, {1, 3, WIDTH}}};
    double times[FRAMES];
    for (size_t f = 0; f < FRAMES; f++)
        times[f] = (double)f;
    vx_seal seals[4] = {0};
    for (size_t c = 0; c < VX_COUNT(seals); c++)
        seals[c].fates[VX_COMPLETE] = c != EMPTY_CHUNK;
    const vx_store store = {
        .ctx = ctx,
        .header = {.geometry = vx_geometry_new((uint64_t[]){DEPTH, HEIGHT, WIDTH}, 3),
                   .basis = {VX_BSPLINE, VX_DETREND_NONE, D, FRAMES, times},
                   .chunk_rows = 4096},
        .seals = seals,
        .supply = supply};
    const vx_trace_basis basis = vx_trace_basis_new(&arena, &store.header.basis);
    vx_loader loaders[] = {vx_loader_new(&arena, &store, &basis),
                           vx_loader_new(&arena, &store, &basis)};
    vx_tile tiles[N_TILES];
    for (size_t t = 0; t < N_TILES; t++) {
        tiles[t] = vx_tile_new(&arena, &store, &basis, vx_region_voxels(&regions[t]));
        vx_tile_move(&tiles[t], regions[t]);
    }
    assert_ok(arena.status);
    assert_ok(vx_tiles_load(tiles, N_TILES, loaders, VX_COUNT(loaders), 0.5F));
    for (vx_tile *tile = tiles; tile < tiles + N_TILES; tile++) {
        const vx_tile together = *tile;
        size_t n_faults = 0;
        for (size_t v = 0; v < tile->n; v++)
            n_faults += count_faults(tile, v);
        ck_assert_uint_eq(n_faults, 0);
        assert_ok(vx_tiles_load(tile, 1, loaders, 1, 0.5F));
        ck_assert_mem_eq(tile->drift, together.drift, sizeof tile->drift);
    }
}
END_TEST

SUITE(tiling)
{
    tcase_add_test(tests, threads_load_overlapping_tiles_together);
    tcase_add_loop_test(tests, wide_cells_get_large_tiles_and_not_countless_ones, 1, 9);
}
