/* From a recording through a store to results, whatever analysis lies between. */
#ifndef VX_API_PIPELINE_H
#define VX_API_PIPELINE_H

#include "fit/fit.h"
#include "report/results.h"

/* When the last argument is forgotten, one of the inputs takes its place. `role` names it. */
vx_status vx_require_folder(vx_context *ctx, const char *role, const char *path);

/* Whether the path is a store. One that is damaged or half replaced counts, so that it is
 * explained.
 */
vx_status vx_find_store(vx_context *ctx, const char *path, bool *found);

/* Each adds a line or more to the summary. */
void vx_summarise_fit(const vx_fit *fit);
void vx_summarise_machine(vx_context *ctx);

/* Opens the inputs for a fit into outdir/store; vx_fit_prepare comes next. Close the fit even on
 * failure. */
vx_status vx_pipeline_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                           const char *outdir, const voxclust_fit_options *options, vx_fit *fit);

/* Fails unless the budget serves the fit, and an analysis that takes `memory` after it. Nobody
 * should learn after an hour's fitting that the rest cannot start. */
vx_status vx_pipeline_require(const vx_fit *fit, uint64_t memory);

/* Fits, and has `analyse` write the results into their staging folder. An older store is replaced
 * only together with the older results. */
vx_status vx_pipeline_run(vx_fit *fit, const char *outdir, vx_results *results,
                          vx_status (*analyse)(void *arg, const vx_store *store), void *arg);

#endif
