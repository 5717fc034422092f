/* Smoothing the labels of finished results. */
#include "smooth/smooth.h"
#include "api/call.h"
#include "model/read.h"
#include "report/clusters.h"
#include "report/ownership.h"
#include "store/open.h"

#define MAX_BETA 1000.0

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_context *ctx;
    voxclust_smooth_options options;
    vx_store store;
    vx_results results;
    vx_model model;
    vx_field field;
} smoothing;

static vx_status smooth(smoothing *s, const char *store, const char *outdir)
{
    vx_context *ctx = s->ctx;
    const vx_folder *home = &s->results.home;
    if (!(s->options.beta <= MAX_BETA))
        return VX_BAD_USAGE(ctx, "--beta takes a number from 0 to %g", MAX_BETA);
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_store_open(ctx, store, &s->store));
    VX_TRY(vx_results_reopen(ctx, outdir, &s->results));
    if (!s->options.clobber)
        VX_TRY(vx_require_unwritten(ctx, home, VX_CLUSTERS, VX_SMOOTHED));
    VX_TRY(vx_model_read(ctx, outdir, &s->model));
    VX_TRY(vx_model_require_store(&s->model, &s->store));
    VX_TRY(vx_folder_require_space(ctx, home,
                                   vx_field_disk(&s->store, s->model.k) +
                                       s->store.n_voxels * 2 * sizeof(uint16_t)));
    const vx_cluster_settings settings = vx_model_fixed_settings(&s->model);
    VX_TRY(vx_smooth(&s->store, &s->model, s->options.beta, home,
                     vx_clusters_memory(ctx, &s->store.header, &settings), &s->field));

    const vx_image labels = vx_field_labels(&s->field);
    vx_contents contents = {.ctx = ctx, .store = &s->store, .images[VX_SMOOTH_LABELS] = &labels};
    VX_TRY(vx_results_amend(&s->results, VX_SMOOTHED, &contents));
    vx_summarise(ctx, "results", "%s/" VX_SMOOTH_FILE, home->path.text);
    return VOXCLUST_OK;
}

voxclust_status voxclust_smooth(voxclust_context *context, const char *store, const char *outdir,
                                const voxclust_smooth_options *options)
{
    vx_call call;
    smoothing s = {.ctx = context, .options = VOXCLUST_SMOOTH_OPTIONS_INIT};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &s.options, options);
    if (status == VOXCLUST_OK)
        status = smooth(&s, store, outdir);
    vx_field_close(&s.field);
    vx_model_close(&s.model);
    vx_results_close(&s.results);
    vx_store_close(&s.store);
    return vx_call_end(&call, status);
}
