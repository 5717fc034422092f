#include "base/mapreduce.h"

#include <string.h>

#include "base/parallel.h"

vx_result_buffer vx_result_buffer_new(vx_arena *arena, uint64_t size)
{
    return (vx_result_buffer){VX_NEW(arena, unsigned char, size), size};
}

/* A round of items from `first`. Of each `stride` runs, one has a place among the results. */
typedef struct {
    vx_context *ctx;
    const vx_mapreduce *loop;
    unsigned char *results;
    size_t run, stride, first;
} lap;

static bool is_ours(const lap *r, size_t index)
{
    return vx_rank_owns(r->ctx, (r->first + index) / r->run);
}

static unsigned char *result_of(const lap *r, size_t index)
{
    size_t place = index / r->run / r->stride * r->run + index % r->run;
    return r->results + place * r->loop->result_size;
}

static vx_status run_item(void *arg, size_t index, size_t worker)
{
    const lap *r = arg;
    if (!is_ours(r, index))
        return VOXCLUST_OK;
    return r->loop->task(r->loop->arg, r->first + index, worker, result_of(r, index));
}

static vx_status combine_and_merge(const lap *r, unsigned char *results, size_t index, size_t n)
{
    const vx_mapreduce *loop = r->loop;
    vx_allreduce(r->ctx, results, n * loop->result_size);
    for (size_t i = 0; loop->merge && i < n; i++)
        VX_TRY(loop->merge(loop->arg, r->first + index + i, results + i * loop->result_size));
    return VOXCLUST_OK;
}

/* The buffer has a place for every item of a round. */
static vx_status run_in_place(lap r, size_t capacity)
{
    const vx_mapreduce *loop = r.loop;
    size_t hands = r.ctx->comm ? r.ctx->comm->size : loop->n_workers;
    if (capacity > hands && capacity < loop->n_items)
        capacity -= capacity % hands; /* so that nobody idles at the end of each round */
    for (; r.first < loop->n_items; r.first += capacity) {
        size_t n = vx_min(capacity, loop->n_items - r.first);
        memset(r.results, 0, n * loop->result_size);
        VX_TRY(vx_parallel(r.ctx, loop->n_workers, n, run_item, &r));
        VX_TRY(combine_and_merge(&r, r.results, 0, n));
    }
    return VOXCLUST_OK;
}

/* Half of the buffer keeps `n_own` results of this process, and the other half is a window through
 * which everyone's pass in turn. So a small buffer keeps any number of ranks busy. */
static vx_status run_through_window(lap r, size_t n_own)
{
    const vx_mapreduce *loop = r.loop;
    size_t size = loop->result_size;
    unsigned char *window = r.results + n_own * size;
    for (r.stride = r.ctx->comm->size; r.first < loop->n_items; r.first += n_own * r.stride) {
        size_t n = vx_min(n_own * r.stride, loop->n_items - r.first);
        memset(r.results, 0, n_own * size);
        VX_TRY(vx_parallel(r.ctx, loop->n_workers, n, run_item, &r));
        for (size_t index = 0; index < n; index += n_own) {
            size_t n_shown = vx_min(n_own, n - index);
            memset(window, 0, n_shown * size);
            for (size_t i = 0; i < n_shown; i++)
                if (is_ours(&r, index + i))
                    memcpy(window + i * size, result_of(&r, index + i), size);
            VX_TRY(combine_and_merge(&r, window, index, n_shown));
        }
    }
    return VOXCLUST_OK;
}

vx_status vx_mapreduce_run(vx_context *ctx, const vx_mapreduce *loop, vx_result_buffer buffer)
{
    const lap r = {ctx, loop, buffer.data, vx_max(loop->run, 1), 1, 0};
    size_t capacity = loop->result_size ? buffer.size / loop->result_size : loop->n_items;
    size_t n_own = capacity / 2 / r.run * r.run;
    if (ctx->comm && capacity < loop->n_items && n_own > 0)
        return run_through_window(r, n_own);
    return run_in_place(r, capacity);
}
