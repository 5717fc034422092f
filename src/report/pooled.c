#include "report/pooled.h"

enum { BYTES_PER_CELL = 16, BYTES_PER_NUMBER = 14, BYTES_PER_PATH = 3 * PATH_MAX };

static size_t most_assemblies(const vx_pooled *pooled)
{
    size_t k = 0;
    for (size_t i = 0; i < pooled->n; i++)
        k += pooled->recordings[i].k;
    return k;
}

uint64_t vx_pooled_results_memory(const vx_pooled *pooled)
{
    vx_context *ctx = pooled->arena.ctx;
    const vx_basis_spec *basis = &pooled->clock.header.basis;
    vx_arena dry = vx_arena_dry_run(ctx);
    VX_NEW(&dry, double, (most_assemblies(pooled) + 1) * basis->d);
    vx_trial_curve_new(&dry, basis);
    return dry.bytes + vx_cell_model_memory(basis) + pooled->n * BYTES_PER_PATH +
           vx_pool_page_memory(ctx);
}

/* Cells that are not grouped yet seldom have the most assemblies that they could. */
uint64_t vx_pooled_results_disk(const vx_pooled *pooled)
{
    uint64_t k = 0;
    for (const vx_recording *r = pooled->recordings; r < pooled->recordings + pooled->n; r++)
        k += r->is_grouped ? r->k : vx_min(r->k, 64);
    return pooled->n_cells * BYTES_PER_CELL +
           (k + 3) * pooled->clock.header.basis.n_frames * BYTES_PER_NUMBER + VX_MIB;
}

vx_status vx_pooled_results_write(vx_results *results, const vx_pooled *pooled,
                                  const vx_stimulation *stimulation)
{
    const vx_assemblies *assemblies = &pooled->joined.assemblies;
    vx_arena arena = vx_arena_new(results->ctx);
    double *activity = VX_NEW(&arena, double, (assemblies->k + 1) * pooled->basis.d);
    vx_contents contents = {.ctx = results->ctx,
                            .basis = &pooled->basis.plan.basis,
                            .regressors = &stimulation->regressors,
                            .responses = &stimulation->of_assemblies,
                            .cell_responses = &stimulation->of_cells,
                            .assemblies = assemblies,
                            .activity = activity,
                            .pooled = pooled};
    vx_status status = arena.status;
    if (status == VOXCLUST_OK) {
        vx_assemblies_coefficients(assemblies, &pooled->basis, activity);
        contents.json = vx_regressors_record(contents.regressors, vx_pooled_to_json(pooled));
        status = vx_results_write(results, &contents);
    }
    vx_arena_free(&arena);
    return status;
}
