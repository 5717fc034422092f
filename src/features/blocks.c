#include "features/blocks.h"

#include <math.h>
#include <string.h>

enum { MAX_STRIPES = 512, BUFFER_STRIPES = 64 };

#define BUFFER_BYTES (4 * VX_MIB)

vx_blocks vx_blocks_new(vx_arena *arena, const vx_store *store, const vx_plan *plan,
                        size_t n_workers, size_t result_size)
{
    size_t rows = store->header.chunk_rows, d = store->header.basis.d;
    vx_blocks blocks = {.ctx = arena->ctx, .store = store, .d = d, .n_workers = n_workers};
    blocks.stripe_blocks = vx_div_up(store->n_chunks, MAX_STRIPES);
    blocks.n_stripes = vx_div_up(store->n_chunks, blocks.stripe_blocks);
    /* All ranks need a buffer of one size. */
    size_t n_threads = arena->ctx->comm ? arena->ctx->settings.threads : n_workers;
    size_t n_results = vx_max(2 * n_threads, vx_min(BUFFER_STRIPES, BUFFER_BYTES / result_size));
    blocks.buffer = vx_result_buffer_new(arena, vx_min(n_results, store->n_chunks) * result_size);
    blocks.fitted = VX_NEW(arena, uint64_t, store->n_chunks * rows / 64);
    blocks.cache = VX_NEW(arena, struct vx_cached_block, store->n_chunks);
    blocks.readers = VX_NEW(arena, vx_block_reader, n_workers);
    for (size_t w = 0; w < n_workers; w++) {
        vx_block_reader one = {
            vx_chunk_new(arena, &store->header),       vx_points_new(arena, rows, d),
            VX_NEW(arena, float, d *VX_LANES),         VX_NEW(arena, uint32_t, rows),
            vx_bridge_new(arena, plan, VX_KEEP_SHAPE), VX_NEW(arena, uint32_t, rows)};
        if (blocks.readers)
            blocks.readers[w] = one;
    }
    blocks.starts = VX_NEW(arena, uint64_t, store->n_chunks + 1);
    for (uint64_t c = 0; blocks.starts && c < store->n_chunks; c++)
        blocks.starts[c + 1] = blocks.starts[c] + vx_seal_fitted(&store->seals[c]);
    return blocks;
}

static size_t floats_in(const vx_blocks *blocks, uint64_t block)
{
    bool ours = vx_rank_owns(blocks->ctx, block / blocks->stripe_blocks);
    return ours ? vx_padded(vx_block_size(blocks, block)) * blocks->d : 0;
}

void vx_blocks_cache(vx_arena *arena, vx_blocks *blocks, uint64_t bytes)
{
    uint64_t n_blocks = 0, n_floats = 0;
    while (n_blocks < blocks->store->n_chunks &&
           (n_floats + floats_in(blocks, n_blocks)) * sizeof(float) + VX_KIB <= bytes)
        n_floats += floats_in(blocks, n_blocks++);
    float *memory = n_floats > 0 ? VX_NEW(arena, float, n_floats) : NULL;
    for (uint64_t c = 0; memory && c < n_blocks; memory += floats_in(blocks, c++))
        blocks->cache[c].panels = memory;
}

/* From the chunk's columns to panels, leaving out the voxels that have no coefficients. */
static void fill_panels(const float *columns, size_t stride, const uint32_t *rows, vx_points points)
{
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        float *panel = vx_point(points, i);
        size_t n = vx_min(VX_LANES, points.n - i);
        bool in_one_run = n == VX_LANES && rows[i + n - 1] - rows[i] == n - 1;
        for (size_t j = 0; j < points.d; j++, panel += VX_LANES) {
            const float *column = columns + j * stride;
            if (in_one_run)
                memcpy(panel, column + rows[i], VX_LANES * sizeof *panel);
            else
                for (size_t l = 0; l < VX_LANES; l++)
                    panel[l] = column[rows[i + (l < n ? l : 0)]];
        }
    }
}

static vx_status read_block(vx_blocks *blocks, uint64_t block, vx_block_reader *reader,
                            vx_points points)
{
    const vx_store *store = blocks->store;
    size_t stride = store->header.chunk_rows, n = 0;
    VX_TRY(
        vx_chunk_read_bridged(store, block, &reader->bridge, &reader->chunk, reader->gap_frames));
    for (uint32_t row = 0; row < vx_store_rows(store, block); row++) {
        if (isnan(reader->chunk.coefficients[row]))
            continue;
        blocks->fitted[(block * stride + row) / 64] |= UINT64_C(1) << row % 64;
        reader->rows[n++] = row;
    }
    if (n != points.n)
        return vx_damage_report(store,
                                &(vx_damage){vx_chunk_file("coefficients", block),
                                             "does not hold as many voxels as its seal says"});
    fill_panels(reader->chunk.coefficients, stride, reader->rows, points);
    if (blocks->normaliser) {
        VX_TRY(vx_chunk_read_summary(store, block, &reader->chunk));
        vx_normalise(blocks->normaliser, reader->chunk.summary, stride, reader->rows, points,
                     reader->panel);
    }
    return VOXCLUST_OK;
}

vx_status vx_blocks_get(vx_blocks *blocks, uint64_t block, size_t worker, vx_points *points)
{
    vx_block_reader *reader = &blocks->readers[worker];
    struct vx_cached_block passing = {.panels = reader->points.panels, .holds = VX_NOT_READ};
    struct vx_cached_block *place = blocks->cache[block].panels ? &blocks->cache[block] : &passing;
    *points = (vx_points){place->panels, vx_block_size(blocks, block), blocks->d, NULL};
    if (place->holds == VX_NOT_READ || (place->holds == VX_POINTS && !blocks->metric)) {
        VX_TRY(read_block(blocks, block, reader, *points));
        place->holds = VX_COEFFICIENTS;
    }
    if (place->holds == VX_COEFFICIENTS && blocks->metric) {
        vx_metric_apply(blocks->ctx, blocks->metric, *points, reader->panel);
        place->holds = VX_POINTS;
    }
    return VOXCLUST_OK;
}

typedef struct {
    vx_blocks *blocks;
    const vx_pass *pass;
} striping;

static vx_status visit_stripe(void *arg, size_t stripe, size_t worker, void *result)
{
    const striping *s = arg;
    const vx_blocks *blocks = s->blocks;
    uint64_t end = vx_min((stripe + 1) * blocks->stripe_blocks, blocks->store->n_chunks);
    for (uint64_t block = stripe * blocks->stripe_blocks; block < end; block++) {
        VX_TRY(vx_poll(blocks->ctx));
        if (vx_block_size(blocks, block) > 0)
            VX_TRY(s->pass->visit(s->pass->arg, block, worker, result));
        if (s->pass->step)
            vx_step_advance(blocks->ctx, blocks->ctx->comm ? blocks->ctx->comm->size : 1);
    }
    return VOXCLUST_OK;
}

static vx_status merge_stripe(void *arg, size_t stripe, const void *result)
{
    const vx_pass *pass = ((const striping *)arg)->pass;
    return pass->merge ? pass->merge(pass->arg, stripe, result) : VOXCLUST_OK;
}

vx_status vx_blocks_pass(vx_blocks *blocks, const vx_pass *pass)
{
    const vx_mapreduce loop = {.n_items = blocks->n_stripes,
                               .n_workers = blocks->n_workers,
                               .result_size = pass->result_size,
                               .arg = &(striping){blocks, pass},
                               .task = visit_stripe,
                               .merge = merge_stripe};
    if (pass->step)
        vx_step_begin(blocks->ctx, pass->step, blocks->store->n_chunks);
    return vx_mapreduce_run(blocks->ctx, &loop, blocks->buffer);
}
