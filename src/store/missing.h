/* The list of a chunk's missing samples, which it has if some of its voxels are incomplete.
 *
 * It is written and read as a stream, a run of voxels with one pattern at a time, so neither takes
 * more memory than a pattern does. */
#ifndef VX_STORE_MISSING_H
#define VX_STORE_MISSING_H

#include "basis/bridge.h"
#include "io/printer.h"
#include "store/chunk.h"

/* An empty file, which tells a finished store with lists from one of release 1.0. */
#define VX_MISSING_MARK "summary/.missing"

/* "summary/12.missing" */
vx_chunk_name vx_missing_file(uint64_t index);

typedef struct {
    const vx_store *store;
    uint64_t index, n_zeros;
    vx_chunk_name name;
    vx_printer *printer;
    uint32_t crc;
    uint32_t *pattern; /* of the run that is not yet written */
    size_t row, n_rows;
} vx_missing_writer;

vx_missing_writer vx_missing_writer_new(vx_arena *arena, const vx_store_header *header);

/* `n_zeros` of the chunk's missing samples were zeros. Rows are added in rising order. Ending
 * leaves a draft for vx_flusher_put to publish, if any was added. */
void vx_missing_begin(vx_missing_writer *writer, const vx_store *store, uint64_t index,
                      uint64_t n_zeros);
void vx_missing_add(vx_missing_writer *writer, size_t row, const uint32_t *pattern);
vx_status vx_missing_end(vx_missing_writer *writer);

/* Leaves the mark in a store whose seals are read, if it has any list. */
vx_status vx_missing_mark(const vx_store *store);

/* Whether a chunk with this seal has a list. */
bool vx_missing_is_listed(const vx_store *store, const vx_seal *seal);

/* Calls `visit` for each run of voxels, with the frames that they lack in `pattern`. Damage may
 * show only after the last call. A chunk without a list has no runs. */
typedef void (*vx_missing_visit)(void *arg, size_t row, size_t n_rows);
vx_status vx_missing_read(const vx_store *store, uint64_t index, uint32_t *pattern,
                          vx_missing_visit visit, void *arg);

/* Checks the list of a chunk that has this seal, unless something is wrong already. */
vx_status vx_missing_inspect(const vx_store *store, uint64_t index, const vx_seal *seal,
                             vx_damage *damage);

/* The zeros that were taken for missing samples, as far as the lists can be read. */
uint64_t vx_missing_count_zeros(const vx_store *store);

/* Reads a chunk's coefficients with their gaps bridged. Unless `gap_frames` is NULL, it gets the
 * number of frames in each row's gaps. */
vx_status vx_chunk_read_bridged(const vx_store *store, uint64_t index, vx_bridge *bridge,
                                vx_chunk *chunk, uint32_t *gap_frames);

#endif
