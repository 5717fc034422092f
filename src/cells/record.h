/* The cells of one tile, as a file. Ranks pass their tiles on in these, and a stopped run resumes
 * from them. */
#ifndef VX_CELLS_RECORD_H
#define VX_CELLS_RECORD_H

#include "cells/cells.h"

/* Holds the records. Remove it with the checkpoint. */
#define VX_TILES ".voxclust-tiles"

/* One block of memory, which is the file: the counts, the tally of removed.h, and an entry for each
 * cell. An entry is a vx_cell, its trace, its voxels as numbers within the tile, and their weights.
 */
typedef struct {
    vx_context *ctx;
    const vx_folder *folder;
    uint64_t key; /* stands for the store, the calibration and the kernels */
    size_t stride, capacity;
    struct vx_record_head {
        uint64_t checksum, n_cells, bytes;
    } * head;
} vx_record;

typedef struct {
    vx_cell *cell;
    float *trace;
    uint32_t *voxels;
} vx_record_entry;

/* They follow the voxels, so the cell must have its count of those. */
static inline float *vx_record_weights(vx_record_entry entry)
{
    return (float *)(entry.voxels + entry.cell->n_voxels);
}

/* Set `folder` and `key` before it is saved or loaded. */
vx_record vx_record_new(vx_arena *arena, size_t most_cells, size_t most_voxels, size_t stride);

void vx_record_clear(vx_record *record);

static inline float *vx_record_tally(const vx_record *record)
{
    return (float *)(record->head + 1);
}

/* The entry `offset` bytes into the record. The first is at vx_record_start, and the place for a
 * new one is at head->bytes. */
size_t vx_record_start(const vx_record *record);
vx_record_entry vx_record_at(const vx_record *record, size_t offset);
size_t vx_record_entry_size(const vx_record *record, const vx_cell *cell);

vx_status vx_record_save(vx_record *record, uint64_t tile);

/* `found` is false unless the file is whole, and has the same key. */
vx_status vx_record_load(vx_record *record, uint64_t tile, bool *found);

#endif
