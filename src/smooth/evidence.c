#include "smooth/evidence.h"

#include <math.h>

typedef struct {
    vx_estimator *estimator;
    const vx_field *field;
} gathering;

/* A result is a chunk's beliefs, and then its candidates. */
static size_t result_size(const vx_store *store, size_t k)
{
    return vx_field_disk(store, k) / store->n_voxels * store->header.chunk_rows;
}

static vx_result_buffer buffer_new(vx_arena *arena, const vx_store *store, size_t k,
                                   size_t n_workers)
{
    return vx_result_buffer_new(arena,
                                (arena->ctx->comm ? 1 : 2 * n_workers) * result_size(store, k));
}

uint64_t vx_evidence_memory(vx_context *ctx, const vx_store *store, size_t k)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    buffer_new(&dry_run, store, k, 1);
    return dry_run.bytes;
}

/* Keeps the cheapest labels in order, the first among equals first. */
static void rank(const vx_field *field, vx_costs given, vx_candidate *candidates)
{
    const float *costs = given.values;
    size_t stride = given.stride;
    size_t order[VX_MAX_CANDIDATES + 1] = {0}, n = 0;
    for (size_t c = 0; c < field->k; c++) {
        size_t at = n;
        for (; at > 0 && costs[c * stride] < costs[order[at - 1] * stride]; at--)
            order[at] = order[at - 1];
        order[at] = c;
        n += n < field->n_candidates;
    }
    for (size_t i = 0; i < n; i++) {
        double steps =
            (costs[order[i] * stride] - costs[order[0] * stride]) / given.unit * VX_COST_STEPS;
        candidates[i] =
            (vx_candidate){(uint16_t)(order[i] + 1), i == 0               ? 0
                                                     : steps < UINT16_MAX ? (uint16_t)lround(steps)
                                                                          : UINT16_MAX};
    }
}

static vx_status weigh_chunk(void *arg, size_t block, size_t worker, void *result)
{
    const gathering *job = arg;
    vx_estimator *e = job->estimator;
    vx_blocks *blocks = &e->features.blocks;
    size_t rows = blocks->store->header.chunk_rows, point = 0;
    vx_belief *beliefs = result;
    vx_candidate *candidates = (vx_candidate *)(beliefs + rows);
    vx_points points;
    if (vx_block_size(blocks, block) == 0)
        return VOXCLUST_OK;
    VX_TRY(vx_blocks_get(blocks, block, worker, &points));
    for (size_t row = 0; row < rows; row++, candidates += job->field->n_candidates) {
        if (!vx_blocks_has(blocks, block * rows + row))
            continue;
        rank(job->field, e->method->costs(e->work, points, point++, worker), candidates);
        beliefs[row] = vx_field_believe(job->field, candidates, NULL, 0);
    }
    return VOXCLUST_OK;
}

static vx_status keep_chunk(void *arg, size_t block, const void *result)
{
    const vx_field *field = ((const gathering *)arg)->field;
    size_t rows = field->store->header.chunk_rows, n = vx_store_rows(field->store, block);
    const vx_belief *beliefs = result;
    vx_step_advance(field->ctx, 1);
    VX_TRY(vx_field_write_beliefs(field, block * rows, n, beliefs));
    return vx_field_write_candidates(field, block * rows, n,
                                     (const vx_candidate *)(beliefs + rows));
}

vx_status vx_evidence_gather(vx_estimator *e, const vx_field *field)
{
    vx_context *ctx = field->ctx;
    const vx_store *store = field->store;
    vx_arena arena = vx_arena_new(ctx);
    uint64_t n_fit = vx_memory_left(ctx) / vx_evidence_memory(ctx, store, field->k);
    const vx_mapreduce loop = {.n_items = store->n_chunks,
                               .n_workers = vx_max(1, vx_min(e->features.blocks.n_workers, n_fit)),
                               .result_size = result_size(store, field->k),
                               .arg = &(gathering){e, field},
                               .task = weigh_chunk,
                               .merge = keep_chunk};
    vx_result_buffer buffer = buffer_new(&arena, store, field->k, loop.n_workers);
    vx_step_begin(ctx, "weighing", store->n_chunks);
    vx_status status =
        arena.status == VOXCLUST_OK ? vx_mapreduce_run(ctx, &loop, buffer) : arena.status;
    vx_arena_free(&arena);
    return status;
}
