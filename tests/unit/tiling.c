/* Cutting a volume into tiles. */
#include "cells/region.h"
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

SUITE(tiling)
{
    tcase_add_loop_test(tests, wide_cells_get_large_tiles_and_not_countless_ones, 1, 9);
}
