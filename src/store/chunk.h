/* One chunk of a store in memory, and reading it with its checks. */
#ifndef VX_STORE_CHUNK_H
#define VX_STORE_CHUNK_H

#include "store/codec.h"
#include "store/store.h"

enum { VX_MEAN, VX_NOISE, VX_N_SUMMARIES };

/* Both arrays are by column, with chunk_rows values in each. A voxel without coefficients has NaN
 * in all of them. */
typedef struct {
    float *coefficients; /* [d] */
    float *summary;      /* [VX_N_SUMMARIES] */
    vx_codec codec;
} vx_chunk;

vx_chunk vx_chunk_new(vx_arena *arena, const vx_store_header *header);

/* "coefficients/12.0" */
typedef struct {
    char text[48];
} vx_chunk_name;

vx_chunk_name vx_chunk_file(const char *array, uint64_t index);

/* Each fails if the file does not match the chunk's seal in store->seals. */
vx_status vx_chunk_read_coefficients(const vx_store *store, uint64_t index, vx_chunk *chunk);
vx_status vx_chunk_read_summary(const vx_store *store, uint64_t index, vx_chunk *chunk);

/* Raw series i of the header's n_series, with n_frames values. */
vx_status vx_chunk_read_series(const vx_store *store, size_t i, vx_chunk *chunk, float *values);

/* What is wrong with a chunk: `problem` is NULL, or follows the name of `file` in a message. */
typedef struct {
    vx_chunk_name file;
    const char *problem;
} vx_damage;

vx_status vx_seal_read(const vx_store *store, uint64_t index, vx_seal *seal, vx_damage *damage);

/* Reads the seal, and holds all the chunk's files against it. */
vx_status vx_chunk_inspect(const vx_store *store, uint64_t index, vx_chunk *chunk, vx_seal *seal,
                           vx_damage *damage);

/* The failure for a damaged chunk. */
vx_status vx_damage_report(const vx_store *store, const vx_damage *damage);

/* The series that belong to a chunk are those from `*begin` up to the result. */
size_t vx_chunk_series(const vx_store *store, uint64_t index, size_t *begin);

#endif
