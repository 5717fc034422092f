/* Collective operations among the ranks of an MPI job, without a dependency on MPI. All ranks run
 * the same code. A process that works alone has no communicator, and counts as the root of a job of
 * one rank. */
#ifndef VX_BASE_COMMUNICATOR_H
#define VX_BASE_COMMUNICATOR_H

#include "base/context.h"

typedef struct vx_communicator {
    size_t rank, size;
    /* Every rank calls it at the same point, and gets the bitwise OR of all their buffers. */
    void (*combine)(struct vx_communicator *comm, void *data, size_t size);
} vx_communicator;

/* Only the root, rank 0, writes results. */
static inline bool vx_is_root(const vx_context *ctx)
{
    return !ctx->comm || ctx->comm->rank == 0;
}

/* Items are dealt forth and back, which evens out a loop whose items grow or shrink. */
static inline bool vx_rank_owns(const vx_context *ctx, size_t item)
{
    if (!ctx->comm)
        return true;
    size_t turn = item % (2 * ctx->comm->size);
    return turn == ctx->comm->rank || turn == 2 * ctx->comm->size - 1 - ctx->comm->rank;
}

/* Leaves the bitwise OR of all ranks' data with each of them. */
static inline void vx_allreduce(vx_context *ctx, void *data, size_t size)
{
    if (ctx->comm)
        ctx->comm->combine(ctx->comm, data, size);
}

/* The least of all ranks' values, found from the highest bit down. */
static inline uint64_t vx_ranks_least(vx_context *ctx, uint64_t value)
{
    uint64_t least = 0;
    for (int bit = 63; bit >= 0; bit--) {
        bool some_lack_it = value >> bit == least >> bit;
        vx_allreduce(ctx, &some_lack_it, sizeof some_lack_it);
        least |= (uint64_t)!some_lack_it << bit;
    }
    return least;
}

/* Returns once every rank has called it. */
static inline void vx_barrier(vx_context *ctx)
{
    vx_allreduce(ctx, &(unsigned char){0}, 1);
}

#endif
