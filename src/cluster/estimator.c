#include "cluster/estimator.h"

#include "features/sample.h"

const vx_method *vx_method_of(const vx_cluster_settings *settings)
{
    return settings->family == VX_GMM ? &vx_gmm_method : &vx_kmeans_method;
}

size_t vx_estimator_state_size(const vx_cluster_settings *settings, size_t d)
{
    return vx_method_of(settings)->count_parameters(settings, d) * sizeof(double) +
           settings->k_max * d * sizeof(float);
}

void vx_estimator_allocate(vx_estimator *e, const vx_store *store, const vx_basis_spec *basis,
                           double *state, vx_points pool, size_t n_sample, size_t n_workers)
{
    const vx_cluster_settings *s = &e->settings;
    size_t d = basis->d;
    e->method = vx_method_of(s);
    size_t largest_result =
        vx_max(vx_max(e->method->result_size(s, d), vx_sample_result_size(d)),
               vx_max(VX_ASSIGNMENTS_RESULT_SIZE, VX_VOXEL_RESULT_SIZE * store->header.chunk_rows));
    vx_features_init(&e->arena, &e->features, store, basis, &s->features, n_workers,
                     largest_result);
    e->partition = vx_partition_new(&e->arena, &e->features.blocks, s->k_max, s->alpha,
                                    e->method->has_posteriors);
    e->partition.centres = state ? (float *)(state + e->method->count_parameters(s, d)) : NULL;
    e->work = e->method->create(
        &e->arena, &(vx_method_input){s, &e->features, &e->partition, state, pool, n_sample});
    vx_charge(&e->arena, n_workers * VX_THREAD_RESERVE);
}

size_t vx_most_workers(vx_context *ctx, uint64_t (*needed)(const void *arg, size_t n_workers),
                       const void *arg)
{
    size_t n_workers = ctx->settings.threads;
    while (n_workers > 1 && needed(arg, n_workers) > vx_memory_left(ctx))
        n_workers--;
    return n_workers;
}

typedef struct {
    const vx_store *store;
    const vx_model *model;
    uint64_t spare;
} restoring;

static void allocate_for_model(vx_estimator *e, vx_arena arena, const restoring *job,
                               size_t n_workers)
{
    const vx_basis_spec *basis = &job->model->basis;
    *e = (vx_estimator){.arena = arena, .settings = vx_model_fixed_settings(job->model)};
    double *state = vx_alloc(&e->arena, 1, vx_estimator_state_size(&e->settings, basis->d));
    vx_estimator_allocate(e, job->store, basis, state, (vx_points){.d = basis->d}, 0, n_workers);
}

static uint64_t needed_for_model(const void *arg, size_t n_workers)
{
    const restoring *job = arg;
    vx_estimator e;
    allocate_for_model(&e, vx_arena_dry_run(job->store->ctx), job, n_workers);
    return vx_add(e.arena.bytes, vx_add(job->spare, VX_ESTIMATOR_SLACK));
}

uint64_t vx_estimator_memory(const vx_store *store, const vx_model *model)
{
    return needed_for_model(&(restoring){store, model, 0}, 1);
}

vx_status vx_estimator_restore(const vx_store *store, const vx_model *model, uint64_t spare,
                               vx_estimator *e)
{
    const restoring job = {store, model, spare};
    size_t n_workers = vx_most_workers(store->ctx, needed_for_model, &job);
    *e = (vx_estimator){0};
    VX_TRY(vx_memory_require(store->ctx, needed_for_model(&job, n_workers)));
    allocate_for_model(e, vx_arena_new(store->ctx), &job, n_workers);
    VX_TRY(e->arena.status);
    VX_TRY(vx_features_restore(&e->features, &model->space));
    for (size_t i = 0; i < model->k * model->basis.d; i++)
        e->partition.centres[i] = (float)model->centres[i];
    return e->method->restore(e->work, model);
}

void vx_estimator_cache(vx_estimator *e)
{
    uint64_t left = vx_memory_left(e->arena.ctx);
    vx_blocks_cache(&e->arena, &e->features.blocks, left - vx_min(left, VX_ESTIMATOR_SLACK));
}

void vx_estimator_close(vx_estimator *e)
{
    if (e->method)
        vx_assignments_close(&e->partition.assignments);
    vx_arena_free(&e->arena);
}
