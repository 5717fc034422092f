#include "base/parallel.h"

#include <stdlib.h>
#include <time.h>

#include "base/blas.h"
#include "base/sizes.h"
#include "os/os.h"

enum { POLL_NANOSECONDS = 100000000, NANOSECONDS = 1000000000 };

typedef struct {
    vx_context *ctx;
    vx_task task, merge;
    void *arg;
    size_t n_items;
} loop;

/* All members are guarded by `lock`. */
struct vx_pool {
    pthread_mutex_t lock;
    pthread_cond_t wake;    /* a loop has begun, or the pool is closing */
    pthread_cond_t changed; /* an item was merged, a task failed or a helper left */
    const loop *loop;
    size_t next_item, next_merge;
    size_t seats;   /* helpers that may still join; each takes the count as its worker number */
    size_t working; /* helpers inside the loop */
    vx_status status;
    bool closing;
    size_t n_threads;
    pthread_t threads[VX_MAX_THREADS];
};

/* Takes items until none are left. The lock is held on entry and on return. */
static void work(struct vx_pool *pool, size_t worker)
{
    const loop *job = pool->loop;
    while (pool->status == VOXCLUST_OK && pool->next_item < job->n_items) {
        size_t item = pool->next_item++;
        pthread_mutex_unlock(&pool->lock);
        vx_status status = vx_poll(job->ctx);
        if (status == VOXCLUST_OK)
            status = job->task(job->arg, item, worker);
        pthread_mutex_lock(&pool->lock);

        if (job->merge && status == VOXCLUST_OK) {
            while (pool->status == VOXCLUST_OK && pool->next_merge != item)
                pthread_cond_wait(&pool->changed, &pool->lock);
            if (pool->status != VOXCLUST_OK)
                break;
            pthread_mutex_unlock(&pool->lock);
            status = job->merge(job->arg, item, worker);
            pthread_mutex_lock(&pool->lock);
            pool->next_merge++;
        }
        if (pool->status == VOXCLUST_OK)
            pool->status = status;
        pthread_cond_broadcast(&pool->changed);
    }
}

static void *help(void *arg)
{
    struct vx_pool *pool = arg;
    vx_blas_hold_thread();
    pthread_mutex_lock(&pool->lock);
    while (!pool->closing) {
        if (pool->seats == 0) {
            pthread_cond_wait(&pool->wake, &pool->lock);
            continue;
        }
        pool->working++;
        work(pool, pool->seats--);
        pool->working--;
        pthread_cond_broadcast(&pool->changed);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* Starts threads as they are first needed. Where the system gives fewer, or none, the loop only
 * takes longer. */
static struct vx_pool *pool_with(vx_context *ctx, size_t n_helpers)
{
    if (!ctx->pool) {
        ctx->pool = calloc(1, sizeof *ctx->pool);
        if (!ctx->pool)
            return NULL;
        pthread_mutex_init(&ctx->pool->lock, NULL);
        pthread_cond_init(&ctx->pool->wake, NULL);
        pthread_cond_init(&ctx->pool->changed, NULL);
    }
    struct vx_pool *pool = ctx->pool;
    while (pool->n_threads < n_helpers &&
           vx_os_start_thread(&pool->threads[pool->n_threads], help, pool))
        pool->n_threads++;
    return pool;
}

/* Only the calling thread can learn of a cancellation, so it keeps asking while it waits. */
static void wait_for_helpers(vx_context *ctx, struct vx_pool *pool)
{
    while (pool->working > 0) {
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_nsec += POLL_NANOSECONDS;
        deadline.tv_sec += deadline.tv_nsec / NANOSECONDS;
        deadline.tv_nsec %= NANOSECONDS;
        if (pthread_cond_timedwait(&pool->changed, &pool->lock, &deadline) != 0 &&
            pool->status == VOXCLUST_OK) {
            pool->status = vx_poll(ctx);
            pthread_cond_broadcast(&pool->changed);
        }
    }
}

static vx_status run_alone(const loop *job)
{
    for (size_t item = 0; item < job->n_items; item++) {
        VX_TRY(vx_poll(job->ctx));
        VX_TRY(job->task(job->arg, item, 0));
        if (job->merge)
            VX_TRY(job->merge(job->arg, item, 0));
    }
    return VOXCLUST_OK;
}

vx_status vx_parallel_ordered(vx_context *ctx, size_t n_workers, size_t n_items, vx_task task,
                              vx_task merge, void *arg)
{
    const loop job = {.ctx = ctx, .task = task, .merge = merge, .arg = arg, .n_items = n_items};
    n_workers = vx_min(vx_min(n_workers, n_items), VX_MAX_THREADS);
    struct vx_pool *pool = n_workers > 1 ? pool_with(ctx, n_workers - 1) : NULL;
    if (!pool)
        return run_alone(&job);

    pthread_mutex_lock(&pool->lock);
    pool->loop = &job;
    pool->next_item = pool->next_merge = 0;
    pool->status = VOXCLUST_OK;
    pool->seats = n_workers - 1;
    pthread_cond_broadcast(&pool->wake);
    work(pool, 0);
    pool->seats = 0;
    wait_for_helpers(ctx, pool);
    pool->loop = NULL;
    vx_status status = pool->status;
    pthread_mutex_unlock(&pool->lock);
    return status;
}

vx_status vx_parallel(vx_context *ctx, size_t n_workers, size_t n_items, vx_task task, void *arg)
{
    return vx_parallel_ordered(ctx, n_workers, n_items, task, NULL, arg);
}

void vx_pool_stop(vx_context *ctx)
{
    struct vx_pool *pool = ctx->pool;
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < pool->n_threads; i++)
        pthread_join(pool->threads[i], NULL);
    pthread_cond_destroy(&pool->changed);
    pthread_cond_destroy(&pool->wake);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
    ctx->pool = NULL;
}

size_t vx_core_count(void)
{
    bool allowed[VX_MAX_CORES];
    return vx_os_cores(allowed);
}
