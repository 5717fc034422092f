#include "smooth/smooth.h"

#include "smooth/evidence.h"
#include "smooth/potts.h"

/* The steps follow one another, so the largest decides whether the budget will do. */
static vx_status gather_evidence(const vx_model *model, uint64_t afterwards, const vx_field *field)
{
    const vx_store *store = field->store;
    uint64_t spare = vx_evidence_memory(field->ctx, store, model->k);
    uint64_t later = vx_max(vx_potts_memory(field->ctx, store, model->k), afterwards);
    VX_TRY(vx_memory_require(field->ctx,
                             vx_max(vx_add(vx_estimator_memory(store, model), spare), later)));
    vx_estimator estimator;
    vx_status status = vx_estimator_restore(store, model, spare, &estimator);
    if (status == VOXCLUST_OK)
        status = vx_evidence_gather(&estimator, field);
    vx_estimator_close(&estimator);
    return status;
}

vx_status vx_smooth(const vx_store *store, const vx_model *model, double beta,
                    const vx_folder *folder, uint64_t afterwards, vx_field *field)
{
    vx_context *ctx = store->ctx;
    vx_smoothing result;
    VX_TRY(vx_field_open(store, model->k, model->mixture.weights, folder, field));
    VX_TRY(gather_evidence(model, afterwards, field));
    VX_TRY(vx_potts_smooth(field, beta, &result));
    if (!result.converged)
        vx_warn(ctx, "some labels were still changing after %zu iterations", result.n_iterations);

    uint64_t n = vx_store_fitted(store);
    vx_summarise(ctx, "beta", "%.4g, %s", result.beta,
                 beta < 0 ? "estimated by pseudo-likelihood" : "as given");
    vx_summarise(ctx, "changed", "%s of %s labels (%.2f%%) in %zu iteration%s",
                 vx_grouped(result.n_changed).text, vx_grouped(n).text,
                 100 * (double)result.n_changed / (double)n, result.n_iterations,
                 result.n_iterations == 1 ? "" : "s");
    return VOXCLUST_OK;
}
