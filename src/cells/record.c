#include "cells/record.h"

#include <inttypes.h>
#include <isa-l/crc64.h>

#include "cells/removed.h"

enum { VOXEL_BYTES = sizeof(uint32_t) + sizeof(float) };

size_t vx_record_start(const vx_record *record)
{
    return sizeof *record->head + vx_tally_floats(record->stride) * sizeof(float);
}

vx_record vx_record_new(vx_arena *arena, size_t most_cells, size_t most_voxels, size_t stride)
{
    vx_record record = {.ctx = arena->ctx, .stride = stride};
    record.capacity = vx_record_start(&record) + most_voxels * VOXEL_BYTES +
                      most_cells * vx_record_entry_size(&record, &(vx_cell){0});
    record.head = vx_alloc(arena, record.capacity, 1);
    return record;
}

void vx_record_clear(vx_record *record)
{
    *record->head = (struct vx_record_head){.bytes = vx_record_start(record)};
}

vx_record_entry vx_record_at(const vx_record *record, size_t offset)
{
    vx_cell *cell = (vx_cell *)((unsigned char *)record->head + offset);
    float *trace = (float *)(cell + 1);
    return (vx_record_entry){cell, trace, (uint32_t *)(trace + record->stride)};
}

size_t vx_record_entry_size(const vx_record *record, const vx_cell *cell)
{
    return sizeof *cell + record->stride * sizeof(float) + (size_t)cell->n_voxels * VOXEL_BYTES;
}

static vx_short_text name_of(uint64_t tile)
{
    vx_short_text name = {""};
    vx_append(name.text, sizeof name.text, VX_TILES "/%" PRIu64, tile);
    return name;
}

static uint64_t checksum(const vx_record *record, uint64_t tile)
{
    const size_t skipped = sizeof record->head->checksum;
    return crc64_ecma_refl(record->key + vx_record_start(record) + VOXEL_BYTES * (tile + 1),
                           (const unsigned char *)record->head + skipped,
                           record->head->bytes - skipped);
}

vx_status vx_record_save(vx_record *record, uint64_t tile)
{
    record->head->checksum = checksum(record, tile);
    return vx_folder_put(record->ctx, record->folder, name_of(tile).text, record->head,
                         record->head->bytes);
}

vx_status vx_record_load(vx_record *record, uint64_t tile, bool *found)
{
    const struct vx_record_head *head = record->head;
    uint64_t size;
    *found = false;
    VX_TRY(vx_folder_get(record->ctx, record->folder, name_of(tile).text, record->head,
                         record->capacity, &size));
    *found = size >= vx_record_start(record) && size <= record->capacity && head->bytes == size &&
             head->checksum == checksum(record, tile);
    return VOXCLUST_OK;
}
