/* Parallel loops on a pool of threads that lives for one library call. */
#ifndef VX_BASE_PARALLEL_H
#define VX_BASE_PARALLEL_H

#include "base/context.h"

/* `worker` is below the loop's n_workers and indexes scratch space. No result may depend on it. */
typedef vx_status (*vx_task)(void *arg, size_t item, size_t worker);

/* Runs `task` for items 0 to n_items - 1, handed out in order, and stops at the first failure.
 * The caller is worker 0. A task may itself run a loop only with n_workers = 1. */
vx_status vx_parallel(vx_context *ctx, size_t n_workers, size_t n_items, vx_task task, void *arg);

/* The same, but after each task its worker runs `merge`, one item at a time and in item order.
 * Sums that are merged this way do not depend on the number of workers. */
vx_status vx_parallel_ordered(vx_context *ctx, size_t n_workers, size_t n_items, vx_task task,
                              vx_task merge, void *arg);

void vx_pool_stop(vx_context *ctx);

/* The cores that this process may use. */
size_t vx_core_count(void);

#endif
