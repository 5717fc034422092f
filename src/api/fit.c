/* Stage 1 on its own. */
#include "api/call.h"
#include "api/pipeline.h"

static vx_status fit_only(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                          const char *store, const voxclust_fit_options *given, vx_fit *fit)
{
    voxclust_fit_options options = VOXCLUST_FIT_OPTIONS_INIT;
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_options_take(ctx, &options, given));
    VX_TRY(vx_require_folder(ctx, "STORE", store));
    VX_TRY(vx_results_require_none(ctx, store));
    VX_TRY(vx_fit_open(ctx, inputs, n_inputs, &options, fit));
    VX_TRY(vx_fit_run(fit, store));
    VX_TRY(vx_builder_commit(&fit->builder));
    vx_summarise_fit(fit);
    vx_summarise_machine(ctx);
    return VOXCLUST_OK;
}

voxclust_status voxclust_fit(voxclust_context *context, const char *const *inputs, size_t n_inputs,
                             const char *store, const voxclust_fit_options *options)
{
    vx_call call;
    vx_fit fit = {0};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = fit_only(context, inputs, n_inputs, store, options, &fit);
    vx_fit_close(&fit);
    return vx_call_end(&call, status);
}
