#include "kmeans/refine.h"

#include <stdio.h>
#include <string.h>

enum { BATCH_STEPS = 10, MAX_PASSES = 100 };

/* On a store larger than the pool, a step that gains no more than this share is the last. */
#define TOLERANCE 1e-5

vx_kmeans vx_kmeans_new(vx_arena *arena, vx_partition *partition, vx_points pool, size_t n_sample)
{
    vx_kmeans work = {.partition = partition, .pool = pool, .n_sample = n_sample};
    work.batches = vx_tclust_new(arena, pool.n, partition->k, pool.d);
    work.moved = VX_NEW(arena, float, partition->k *pool.d);
    return work;
}

static bool pool_is_whole(const vx_kmeans *work)
{
    return work->pool.n == vx_store_fitted(work->partition->assignments.blocks->store);
}

static vx_status grow_batches(vx_kmeans *work, const float *start)
{
    const vx_partition *p = work->partition;
    const vx_tclust_options options = {p->alpha, BATCH_STEPS, TOLERANCE, NULL};
    memcpy(p->centres, start, p->k * work->pool.d * sizeof *start);
    for (size_t n = work->n_sample; n < work->pool.n; n *= 2) {
        vx_tclust_run(&work->batches, vx_points_head(work->pool, 2 * n), p->centres, p->k, options);
        VX_TRY(vx_poll(work->batches.ctx));
    }
    /* With the whole store in memory, steps are cheaper here than in passes. */
    if (pool_is_whole(work))
        vx_tclust_run(&work->batches, work->pool, p->centres, p->k,
                      (vx_tclust_options){p->alpha, 10 * (size_t)MAX_PASSES, 0, NULL});
    return vx_poll(work->batches.ctx);
}

/* The last step does not move the centres, so the assignments belong to them. */
static vx_status run_passes(vx_kmeans *work, vx_checkpoint *checkpoint, vx_convergence *outcome)
{
    vx_partition *p = work->partition;
    size_t d = work->pool.d;
    const vx_tally tally = vx_partition_tally(p);
    for (outcome->n_passes = 1;; outcome->n_passes++) {
        if (!vx_checkpoint_begin(checkpoint))
            continue;
        char step[32];
        snprintf(step, sizeof step, "refining, pass %zu", outcome->n_passes);
        vx_status status = vx_partition_assign(p, step);
        if (status != VOXCLUST_OK)
            return vx_checkpoint_end(checkpoint, status);
        double squares = 0;
        for (size_t i = 0; i < p->k; i++)
            squares += tally.squares[i];
        memcpy(work->moved, p->centres, p->k * d * sizeof *work->moved);
        double gain = vx_move_centres(tally.sums, tally.kept, p->k, d, work->moved);
        bool first_look = outcome->n_passes == 1 && !pool_is_whole(work);
        outcome->converged = gain <= (first_look ? 0 : TOLERANCE * squares);
        if (outcome->converged || outcome->n_passes == MAX_PASSES)
            return VOXCLUST_OK;
        memcpy(p->centres, work->moved, p->k * d * sizeof *work->moved);
        VX_TRY(vx_checkpoint_end(checkpoint, VOXCLUST_OK));
    }
}

vx_status vx_kmeans_refine(vx_kmeans *work, const float *start, vx_checkpoint *checkpoint,
                           vx_convergence *outcome)
{
    if (vx_checkpoint_begin(checkpoint))
        VX_TRY(vx_checkpoint_end(checkpoint, grow_batches(work, start)));
    return run_passes(work, checkpoint, outcome);
}
