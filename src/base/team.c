#include "base/team.h"

#include <string.h>

#include "base/parallel.h"

uint64_t vx_team_least(vx_context *ctx, uint64_t value)
{
    /* From the top bit down: a bit of the least is 0 if any process still in the running has 0. */
    uint64_t least = 0;
    for (int bit = 63; bit >= 0; bit--) {
        unsigned char has_zero = (value ^ least) >> bit == 0;
        vx_team_combine(ctx, &has_zero, 1);
        least |= (uint64_t)!has_zero << bit;
    }
    return least;
}

vx_tray vx_tray_new(vx_arena *arena, uint64_t size)
{
    return (vx_tray){VX_NEW(arena, unsigned char, size), size};
}

typedef struct {
    vx_context *ctx;
    const vx_spread *loop;
    unsigned char *results;
    size_t first;
} lap;

static vx_status run_item(void *arg, size_t index, size_t worker)
{
    const lap *r = arg;
    size_t item = r->first + index;
    if (!vx_team_owns(r->ctx, item / vx_max(r->loop->run, 1)))
        return VOXCLUST_OK;
    return r->loop->task(r->loop->arg, item, worker, r->results + index * r->loop->result_size);
}

vx_status vx_spread_run(vx_context *ctx, const vx_spread *loop, vx_tray tray)
{
    size_t size = loop->result_size, capacity = size ? tray.size / size : loop->n_items;
    size_t hands = ctx->team ? ctx->team->size : loop->n_workers;
    if (capacity > hands && capacity < loop->n_items)
        capacity -= capacity % hands; /* so that nobody idles at the end of each round */
    for (lap r = {ctx, loop, tray.data, 0}; r.first < loop->n_items; r.first += capacity) {
        size_t n = vx_min(capacity, loop->n_items - r.first);
        memset(tray.data, 0, n * size);
        VX_TRY(vx_parallel(ctx, loop->n_workers, n, run_item, &r));
        vx_team_combine(ctx, tray.data, n * size);
        for (size_t i = 0; loop->merge && i < n; i++)
            VX_TRY(loop->merge(loop->arg, r.first + i, tray.data + i * size));
    }
    return VOXCLUST_OK;
}
