#include "search/likelihood.h"

typedef struct {
    const vx_search *search;
    vx_blocks *blocks;
} scoring;

static vx_status score_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const scoring *job = arg;
    const vx_sweep *sweep = job->search->sweep;
    vx_points points;
    VX_TRY(vx_blocks_get(job->blocks, block, worker, &points));
    vx_searcher *self = &job->search->workers[worker];
    for (size_t k = sweep->k_min; k <= sweep->k_max; k++) {
        VX_TRY(vx_sweep_read(sweep, k, self->trial));
        for (size_t i = 0; i < points.n; i += VX_LANES) {
            const vx_points panel = {vx_point(points, i), vx_min(VX_LANES, points.n - i), points.d,
                                     NULL};
            ((double *)result)[k - 1] += vx_log_likelihood(
                &self->contrast, job->search->ctx->kernels, panel, self->trial, k);
        }
    }
    return VOXCLUST_OK;
}

static vx_status merge_scores(void *arg, size_t stripe, const void *result)
{
    const scoring *job = arg;
    const vx_sweep *sweep = job->search->sweep;
    for (size_t k = sweep->k_min; k <= sweep->k_max; k++) {
        double *contrast = &vx_sweep_row_of(sweep, k)->contrast;
        *contrast = (stripe > 0 ? *contrast : 0) -
                    ((const double *)result)[k - 1] / (double)vx_store_fitted(job->blocks->store);
    }
    return VOXCLUST_OK;
}

vx_status vx_likelihood_score(const vx_search *search, vx_blocks *blocks)
{
    const vx_pass pass = {"scoring", search->sweep->k_max * sizeof(double),
                          &(scoring){search, blocks}, score_block, merge_scores};
    if (!vx_checkpoint_begin(search->checkpoint))
        return VOXCLUST_OK;
    return vx_checkpoint_end(search->checkpoint, vx_blocks_pass(blocks, &pass));
}
