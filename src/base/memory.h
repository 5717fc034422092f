/* Memory within the budget.
 *
 * Buffers come from arenas, which free all they gave at once. An arena remembers its first
 * failure, so a function can take all its buffers and then check `status` once. A dry run is an
 * arena that only adds up what is asked of it: running the same code on a dry run tells what a step
 * will need before it starts. */
#ifndef VX_BASE_MEMORY_H
#define VX_BASE_MEMORY_H

#include "base/context.h"
#include "base/sizes.h"

/* Set aside for what arenas do not see: code, the libraries' own heaps and caches, and for each
 * thread its stack and its BLAS workspace. */
#define VX_PROCESS_RESERVE (40 * VX_MIB)
#define VX_THREAD_RESERVE (2 * VX_MIB)

typedef struct {
    vx_context *ctx;
    struct vx_block *blocks;
    uint64_t bytes;
    vx_status status;
    bool is_dry_run;
} vx_arena;

static inline vx_arena vx_arena_new(vx_context *ctx)
{
    return (vx_arena){.ctx = ctx};
}

static inline vx_arena vx_arena_dry_run(vx_context *ctx)
{
    return (vx_arena){.ctx = ctx, .is_dry_run = true};
}

void vx_arena_free(vx_arena *arena);

/* Zeroed, and aligned for any vector load. NULL after a failure, and from a dry run. */
void *vx_alloc(vx_arena *arena, uint64_t count, size_t size);
#define VX_NEW(arena, type, count) ((type *)vx_alloc(arena, count, sizeof(type)))

void *vx_duplicate(vx_arena *arena, const void *data, size_t size);
char *vx_strdup(vx_arena *arena, const char *text);

/* Charges the arena for memory that is obtained elsewhere, such as mapped windows. */
void vx_charge(vx_arena *arena, uint64_t bytes);

/* The budget when none is given, for a process that the system holds to `limit` bytes. */
uint64_t vx_default_budget(uint64_t limit);

/* What is left of the budget. */
uint64_t vx_memory_left(const vx_context *ctx);

/* The smallest budget under which `bytes` more could be taken, in whole MiB. */
uint64_t vx_budget_for(const vx_context *ctx, uint64_t bytes);

/* How many threads to use, from 1 up, if each takes `bytes_each` out of `bytes`. */
size_t vx_workers_within(const vx_context *ctx, uint64_t bytes, uint64_t bytes_each);

/* Fails, naming the budget that would do, unless `bytes` more can be taken. */
vx_status vx_memory_require(vx_context *ctx, uint64_t bytes);

/* What a job needs is known only once its inputs are open, and that takes memory too. From this
 * call until the next vx_memory_require, arenas may overdraw the budget a little; so the refusal
 * comes from there, and names all that is needed. For the calling thread only. */
void vx_memory_begin_sizing(vx_context *ctx);

/* A share of the budget, for a cache that is set up meanwhile. All small budgets get the same, or
 * the one that a refusal names would need more in its turn. */
uint64_t vx_memory_share(const vx_context *ctx, uint64_t divisor);

#endif
