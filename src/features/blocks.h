/* A store as blocks of points: block c holds the fitted voxels of chunk c, in order, with their
 * gaps bridged.
 *
 * As many blocks as the budget allows stay in memory; the rest are read again for each pass.
 * A pass deals out stripes, which are runs of blocks that depend only on the store. */
#ifndef VX_FEATURES_BLOCKS_H
#define VX_FEATURES_BLOCKS_H

#include "base/mapreduce.h"
#include "features/metric.h"
#include "features/normalise.h"
#include "store/missing.h"

typedef struct {
    vx_chunk chunk;
    vx_points points;
    float *panel;   /* room for one */
    uint32_t *rows; /* of the fitted voxels in the chunk */
    vx_bridge bridge;
    uint32_t *gap_frames; /* for each row of the chunk, the frames that were bridged */
} vx_block_reader;

typedef struct {
    vx_context *ctx;
    const vx_store *store;
    const vx_metric *metric;         /* NULL while blocks are to hold the coefficients themselves */
    const vx_normaliser *normaliser; /* if not NULL, applied to coefficients as they are read */
    size_t d, n_stripes, stripe_blocks;
    uint64_t *starts; /* block c has points starts[c] to starts[c + 1] */
    uint64_t *fitted; /* a bit for each voxel; set as its block is first read */
    struct vx_cached_block {
        float *panels;
        enum { VX_NOT_READ, VX_COEFFICIENTS, VX_POINTS } holds;
    } * cache;
    size_t n_workers;
    vx_block_reader *readers;
    vx_result_buffer buffer;
} vx_blocks;

/* The plan must outlive them. `result_size` is the most that any pass will gather from one stripe.
 */
vx_blocks vx_blocks_new(vx_arena *arena, const vx_store *store, const vx_plan *plan,
                        size_t n_workers, size_t result_size);

/* Keeps up to `bytes` of blocks in memory. */
void vx_blocks_cache(vx_arena *arena, vx_blocks *blocks, uint64_t bytes);

static inline size_t vx_block_size(const vx_blocks *blocks, uint64_t block)
{
    return blocks->starts[block + 1] - blocks->starts[block];
}

static inline bool vx_blocks_has(const vx_blocks *blocks, uint64_t voxel)
{
    return blocks->fitted[voxel / 64] >> voxel % 64 & 1;
}

/* The points are valid until this worker's next call. */
vx_status vx_blocks_get(vx_blocks *blocks, uint64_t block, size_t worker, vx_points *points);

/* Calls `visit` for each block that has points, with the result of its stripe, and then `merge`
 * for each stripe in order. */
typedef struct {
    const char *step; /* for the progress display; may be NULL */
    size_t result_size;
    void *arg;
    vx_status (*visit)(void *arg, uint64_t block, size_t worker, void *result);
    vx_status (*merge)(void *arg, size_t stripe, const void *result);
} vx_pass;

vx_status vx_blocks_pass(vx_blocks *blocks, const vx_pass *pass);

#endif
