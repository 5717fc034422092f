#include "cells/stitch.h"

#include <string.h>

#include "cells/removed.h"

/* Between an image and a tile's part of it. Its values take four bytes. */
static vx_status transfer(const vx_tiling *tiling, vx_region tile, const vx_image *map, void *part,
                          bool writes)
{
    const uint64_t *lengths = tiling->lengths;
    size_t rows = tile.size[VX_X] == lengths[VX_X] ? tile.size[VX_Y] : 1;
    unsigned char *values = part;
    size_t run = rows * tile.size[VX_X];
    for (uint64_t z = tile.start[VX_Z]; z < tile.start[VX_Z] + tile.size[VX_Z]; z++) {
        for (uint64_t y = 0; y < tile.size[VX_Y]; y += rows, values += 4 * run) {
            uint64_t first =
                (z * lengths[VX_Y] + tile.start[VX_Y] + y) * lengths[VX_X] + tile.start[VX_X];
            VX_TRY(writes ? vx_image_write(map, first, run, values)
                          : map->read(map, first, run, values));
        }
    }
    return VOXCLUST_OK;
}

/* A cell that an earlier tile has reported finds most of its voxels taken. */
static void add_cell(vx_record_entry entry, uint32_t *labels, float *weights, vx_cells *cells)
{
    uint32_t n_free = 0;
    for (uint32_t i = 0; i < entry.cell->n_voxels; i++)
        n_free += labels[entry.voxels[i]] == 0;
    if (2 * n_free <= entry.cell->n_voxels)
        return;
    memcpy(vx_cell_trace(cells, cells->n), entry.trace, cells->basis.stride * sizeof(float));
    cells->cells[cells->n] = *entry.cell;
    cells->cells[cells->n++].n_voxels = n_free;
    for (uint32_t i = 0; i < entry.cell->n_voxels; i++) {
        if (labels[entry.voxels[i]] != 0)
            continue;
        labels[entry.voxels[i]] = (uint32_t)cells->n;
        weights[entry.voxels[i]] = vx_record_weights(entry)[i];
    }
}

vx_status vx_stitch(const vx_tiling *tiling, vx_record *record, uint64_t n_reported,
                    uint32_t *labels, float *weights, vx_cells *cells)
{
    vx_context *ctx = record->ctx;
    uint64_t n_voxels = tiling->lengths[VX_Z] * tiling->lengths[VX_Y] * tiling->lengths[VX_X];
    cells->removed = VX_NEW(&cells->arena, float, vx_tally_floats(record->stride));
    VX_TRY(vx_cells_allocate(cells, n_reported));
    VX_TRY(vx_image_scratch(ctx, record->folder, VX_UINT32, n_voxels, &cells->map));
    VX_TRY(vx_image_scratch(ctx, record->folder, VX_FLOAT32, n_voxels, &cells->weights));
    cells->n = 0;
    vx_step_begin(ctx, "joining tiles", vx_tiling_count(tiling));
    for (uint64_t t = 0; t < vx_tiling_count(tiling); t++, vx_step_advance(ctx, 1)) {
        bool found;
        VX_TRY(vx_poll(ctx));
        VX_TRY(vx_record_load(record, t, &found));
        if (!found || record->head->n_cells > n_reported - cells->n)
            return VX_SYSTEM(ctx, 0, "%s/" VX_TILES " has changed during the run, or is not shared",
                             record->folder->path.text);
        for (size_t i = 0; i < vx_tally_floats(record->stride); i++)
            cells->removed[i] += vx_record_tally(record)[i];
        if (record->head->n_cells == 0)
            continue;
        VX_TRY(transfer(tiling, vx_tiling_tile(tiling, t), &cells->map, labels, false));
        VX_TRY(transfer(tiling, vx_tiling_tile(tiling, t), &cells->weights, weights, false));
        for (size_t offset = vx_record_start(record); offset < record->head->bytes;) {
            const vx_record_entry entry = vx_record_at(record, offset);
            add_cell(entry, labels, weights, cells);
            offset += vx_record_entry_size(record, entry.cell);
        }
        VX_TRY(transfer(tiling, vx_tiling_tile(tiling, t), &cells->map, labels, true));
        VX_TRY(transfer(tiling, vx_tiling_tile(tiling, t), &cells->weights, weights, true));
    }
    cells->map.largest = cells->n;
    return VOXCLUST_OK;
}
