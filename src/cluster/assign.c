#include "cluster/assign.h"

#include "cluster/describe.h"

static vx_status label(const vx_cluster_job *job, vx_estimator *e, vx_model *model,
                       vx_clustering *result)
{
    VX_TRY(vx_estimator_restore(job->store, model, 0, e));
    vx_estimator_cache(e);
    VX_TRY(e->arena.status);
    VX_TRY(vx_features_measure_floor(&e->features));
    VX_TRY(vx_assignments_open(&e->partition.assignments, job->folder));
    VX_TRY(e->method->assign(e->work, "assigning"));
    return vx_describe_assigned(e, job->folder, model, result);
}

vx_status vx_assign_store(const vx_cluster_job *job, vx_model *model, vx_clustering *result)
{
    const vx_store *store = job->store;
    vx_context *ctx = store->ctx;
    const vx_cluster_settings settings = vx_model_fixed_settings(model);
    if (vx_store_fitted(store) == 0)
        return VX_BAD_INPUT(ctx, "%s has no fitted voxels to label", store->folder.path.text);
    uint64_t kept = vx_clustering_new(vx_arena_dry_run(ctx), &settings, model->basis.d).arena.bytes;
    uint64_t most = vx_max(vx_estimator_memory(store, model), job->afterwards + VX_THREAD_RESERVE);
    VX_TRY(vx_memory_require(ctx, vx_add(kept, most)));
    *result = vx_clustering_new(vx_arena_new(ctx), &settings, model->basis.d);
    VX_TRY(result->arena.status);
    vx_estimator estimator;
    vx_status status = label(job, &estimator, model, result);
    vx_estimator_close(&estimator);
    return status;
}
