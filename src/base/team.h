/* Sharing a loop among threads, and among processes that all run the same code.
 *
 * Each item leaves a result of fixed size, and every process merges all the results in item
 * order. So the outcome depends neither on the threads nor on the processes. */
#ifndef VX_BASE_TEAM_H
#define VX_BASE_TEAM_H

#include "base/memory.h"

typedef struct vx_team {
    size_t rank, size;
    /* Every process calls it at the same point, and gets the bitwise OR of all their buffers. */
    void (*combine)(struct vx_team *team, void *data, size_t size);
} vx_team;

/* Only the leader writes results. A process that works alone leads. */
static inline bool vx_team_leads(const vx_context *ctx)
{
    return !ctx->team || ctx->team->rank == 0;
}

/* Items are dealt forth and back, which evens out a loop whose items grow or shrink. */
static inline bool vx_team_owns(const vx_context *ctx, size_t item)
{
    if (!ctx->team)
        return true;
    size_t turn = item % (2 * ctx->team->size);
    return turn == ctx->team->rank || turn == 2 * ctx->team->size - 1 - ctx->team->rank;
}

static inline void vx_team_combine(vx_context *ctx, void *data, size_t size)
{
    if (ctx->team)
        ctx->team->combine(ctx->team, data, size);
}

/* Returns once every process has called it. */
static inline void vx_team_wait(vx_context *ctx)
{
    vx_team_combine(ctx, &(unsigned char){0}, 1);
}

typedef struct {
    size_t n_items, n_workers;
    size_t result_size; /* a multiple of 8, or 0; results start as zeros */
    size_t run;         /* this many items in a row go to one process; 0 means 1 */
    void *arg;
    vx_status (*task)(void *arg, size_t item, size_t worker, void *result);
    vx_status (*merge)(void *arg, size_t item, const void *result); /* may be NULL */
} vx_spread;

/* Room for results. It must hold at least one, and be of the same size in every process; two for
 * each thread of a process keep a whole team busy. If it holds them all, none is merged until every
 * task has ended. */
typedef struct {
    unsigned char *data;
    size_t size;
} vx_tray;

vx_tray vx_tray_new(vx_arena *arena, uint64_t size);

vx_status vx_spread_run(vx_context *ctx, const vx_spread *loop, vx_tray tray);

#endif
