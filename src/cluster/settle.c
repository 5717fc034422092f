#include "cluster/settle.h"

#include <stdio.h>
#include <string.h>

enum { BATCH_STEPS = 10, MAX_PASSES = 100 };

/* A store larger than the pool has settled when a step gains no more than this share. */
#define SETTLED 1e-5

static vx_status grow_batches(vx_clustering *c, float *centres)
{
    if (!vx_checkpoint_begin(&c->checkpoint))
        return VOXCLUST_OK;
    memcpy(centres, vx_sweep_centres(&c->sweep, c->k), c->k * c->pool.d * sizeof *centres);
    const vx_tclust_options options = {c->settings.alpha, BATCH_STEPS, SETTLED, NULL};
    for (size_t n = c->search.sample.n; n < c->pool.n; n *= 2)
        vx_tclust_run(&c->batches, vx_points_head(c->pool, 2 * n), centres, c->k, options);
    /* With the whole store in memory, steps are cheaper here than in passes. */
    if (c->pool.n == vx_store_fitted(c->store))
        vx_tclust_run(&c->batches, c->pool, centres, c->k,
                      (vx_tclust_options){options.alpha, 10 * (size_t)MAX_PASSES, 0, NULL});
    return vx_checkpoint_end(&c->checkpoint, VOXCLUST_OK);
}

/* The last step does not move the centres, so the labels in the ledger belong to them. */
static vx_status run_passes(vx_clustering *c, float *centres)
{
    size_t d = c->pool.d;
    const vx_tally tally = vx_tally_in(c->tally, c->k, d);
    for (c->n_passes = 1;; c->n_passes++) {
        if (!vx_checkpoint_begin(&c->checkpoint))
            continue;
        char step[32];
        snprintf(step, sizeof step, "refining, pass %zu", c->n_passes);
        vx_status status =
            vx_refine_step(&c->ledger, step, centres, c->k, c->settings.alpha, tally);
        if (status != VOXCLUST_OK)
            return vx_checkpoint_end(&c->checkpoint, status);
        double squares = 0;
        for (size_t i = 0; i < c->k; i++)
            squares += tally.squares[i];
        memcpy(c->moved, centres, c->k * d * sizeof *centres);
        double gain = vx_move_centres(tally.sums, tally.kept, c->k, d, c->moved);
        bool first_look = c->n_passes == 1 && c->pool.n < vx_store_fitted(c->store);
        c->settled = gain <= (first_look ? 0 : SETTLED * squares);
        if (c->settled || c->n_passes == MAX_PASSES)
            return VOXCLUST_OK;
        memcpy(centres, c->moved, c->k * d * sizeof *centres);
        VX_TRY(vx_checkpoint_end(&c->checkpoint, VOXCLUST_OK));
    }
}

vx_status vx_settle(vx_clustering *c)
{
    VX_TRY(grow_batches(c, c->centres));
    return run_passes(c, c->centres);
}
