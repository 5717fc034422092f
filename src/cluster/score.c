#include "cluster/score.h"

static vx_status score_block(void *arg, uint64_t block, size_t worker, void *result)
{
    vx_clustering *c = arg;
    vx_points points;
    VX_TRY(vx_blocks_get(&c->blocks, block, worker, &points));
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        const vx_points panel = {vx_point(points, i), vx_min(VX_LANES, points.n - i), points.d,
                                 NULL};
        for (size_t k = c->settings.k_min; k <= c->settings.k_max; k++)
            ((double *)result)[k - 1] +=
                vx_log_likelihood(&c->search.workers[worker].contrast, c->ctx->kernels, panel,
                                  vx_sweep_centres(&c->sweep, k), k);
    }
    return VOXCLUST_OK;
}

static vx_status merge_scores(void *arg, size_t stripe, const void *result)
{
    vx_clustering *c = arg;
    for (size_t k = c->settings.k_min; k <= c->settings.k_max; k++) {
        double *contrast = &vx_sweep_row_of(&c->sweep, k)->contrast;
        *contrast = (stripe > 0 ? *contrast : 0) -
                    ((const double *)result)[k - 1] / (double)vx_store_fitted(c->store);
    }
    return VOXCLUST_OK;
}

vx_status vx_score_on_store(vx_clustering *c)
{
    const vx_pass pass = {"scoring", c->settings.k_max * sizeof(double), c, score_block,
                          merge_scores};
    if (!vx_checkpoint_begin(&c->checkpoint))
        return VOXCLUST_OK;
    return vx_checkpoint_end(&c->checkpoint, vx_blocks_pass(&c->blocks, &pass));
}
