/* Stage 2: on its own, after a fit, or with a saved model. */
#include "cluster/cluster.h"
#include "api/call.h"
#include "api/pipeline.h"
#include "cluster/assign.h"
#include "model/read.h"
#include "report/clusters.h"
#include "store/open.h"

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_context *ctx;
    voxclust_cluster_options options;
    vx_cluster_settings settings;
    vx_fit fit;
    vx_store store;
    vx_regressors regressors;
    vx_results results;
    vx_model earlier, model;
    vx_clustering clustering;
} request;

static vx_status begin(vx_context *ctx, vx_call *call, request *r,
                       const voxclust_cluster_options *options)
{
    *r = (request){.ctx = ctx, .options = VOXCLUST_CLUSTER_OPTIONS_INIT};
    VX_TRY(vx_call_begin(ctx, call));
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_options_take(ctx, &r->options, options));
    return vx_cluster_settings_read(ctx, &r->options, &r->settings);
}

static vx_status end(vx_call *call, request *r, vx_status status)
{
    vx_clustering_close(&r->clustering);
    vx_model_close(&r->model);
    vx_model_close(&r->earlier);
    vx_regressors_close(&r->regressors);
    vx_store_close(&r->store);
    vx_fit_close(&r->fit);
    vx_results_close(&r->results);
    return vx_call_end(call, status);
}

static vx_status read_regressors(request *r, const vx_store_header *header)
{
    return vx_regressors_read(r->ctx, r->options.regressors, r->options.decay, header, false,
                              &r->regressors);
}

static vx_status open_results(request *r, const char *outdir)
{
    return vx_results_open(r->ctx, outdir, VX_CLUSTERS, r->options.clobber != 0, &r->results);
}

/* Applies r->model if that has been read, and otherwise finds it. */
static vx_status analyse(void *arg, const vx_store *store)
{
    request *r = arg;
    const vx_cluster_job job = {store, &r->results.home,
                                vx_clusters_memory(r->ctx, &store->header, &r->settings)};
    VX_TRY(vx_folder_require_space(r->ctx, job.folder,
                                   vx_clusters_disk(&store->header, &r->settings)));
    if (r->model.path)
        VX_TRY(vx_assign_store(&job, &r->model, &r->clustering));
    else
        VX_TRY(vx_cluster_store(&job, &r->settings, r->earlier.path ? &r->earlier : NULL, &r->model,
                                &r->clustering));
    VX_TRY(vx_clusters_write(&r->results, store, &r->model, &r->clustering, &r->regressors));
    vx_regressors_summarise(&r->regressors);
    vx_summarise(r->ctx, "results", "%s", r->results.home.path.text);
    vx_summarise_machine(r->ctx);
    return VOXCLUST_OK;
}

static vx_status analyse_store(request *r, const char *outdir)
{
    VX_TRY(read_regressors(r, &r->store.header));
    VX_TRY(open_results(r, outdir));
    vx_store_summarise(&r->store);
    VX_TRY(analyse(r, &r->store));
    return vx_results_commit(&r->results);
}

static vx_status cluster_only(request *r, const char *store, const char *outdir)
{
    const vx_model *earlier = &r->earlier;
    VX_TRY(vx_store_open(r->ctx, store, &r->store));
    if (r->options.from) {
        VX_TRY(vx_model_read_with_sweep(r->ctx, r->options.from, &r->earlier));
        VX_TRY(vx_cluster_settings_adopt(r->ctx, &r->options, &earlier->settings, earlier->k,
                                         earlier->path, &r->settings));
        VX_TRY(vx_model_require_store(earlier, &r->store));
    }
    return analyse_store(r, outdir);
}

static vx_status assign(request *r, const char *model, const char *store, const char *outdir,
                        const voxclust_assign_options *given)
{
    voxclust_assign_options options = VOXCLUST_ASSIGN_OPTIONS_INIT;
    VX_TRY(vx_options_take(r->ctx, &options, given));
    r->options.clobber = options.clobber;
    r->options.regressors = options.regressors;
    r->options.decay = options.decay;
    VX_TRY(vx_model_read(r->ctx, model, &r->model));
    VX_TRY(vx_store_open(r->ctx, store, &r->store));
    VX_TRY(vx_model_require_basis(&r->model, &r->store));
    r->settings = vx_model_fixed_settings(&r->model);
    return analyse_store(r, outdir);
}

static vx_status run(request *r, const char *const *inputs, size_t n_inputs, const char *outdir,
                     const voxclust_fit_options *given)
{
    voxclust_fit_options options = VOXCLUST_FIT_OPTIONS_INIT;
    const vx_store_header *header = &r->fit.header;
    const vx_volume *volume = &r->fit.volume;
    VX_TRY(vx_options_take(r->ctx, &options, given));
    if (r->options.from)
        return VX_BAD_USAGE(r->ctx, "only cluster takes --from");
    VX_TRY(vx_pipeline_open(r->ctx, inputs, n_inputs, outdir, &options, &r->fit));
    VX_TRY(vx_fit_prepare(r->ctx, &options, &r->fit));
    VX_TRY(read_regressors(r, header));
    if (r->settings.k_min > volume->n_voxels)
        return VX_BAD_INPUT(r->ctx, "%s has too few voxels for %zu clusters: %s", volume->name,
                            r->settings.k_min, vx_grouped(volume->n_voxels).text);
    uint64_t writing = vx_clusters_memory(r->ctx, header, &r->settings);
    VX_TRY(vx_pipeline_require(&r->fit,
                               vx_cluster_memory(r->ctx, header, &r->settings, true, writing)));
    VX_TRY(open_results(r, outdir));
    return vx_pipeline_run(&r->fit, outdir, &r->results, analyse, r);
}

voxclust_status voxclust_cluster(voxclust_context *context, const char *store, const char *outdir,
                                 const voxclust_cluster_options *options)
{
    vx_call call;
    request r;
    vx_status status = begin(context, &call, &r, options);
    return end(&call, &r, status == VOXCLUST_OK ? cluster_only(&r, store, outdir) : status);
}

voxclust_status voxclust_run(voxclust_context *context, const char *const *inputs, size_t n_inputs,
                             const char *outdir, const voxclust_fit_options *fit,
                             const voxclust_cluster_options *cluster)
{
    vx_call call;
    request r;
    vx_status status = begin(context, &call, &r, cluster);
    return end(&call, &r, status == VOXCLUST_OK ? run(&r, inputs, n_inputs, outdir, fit) : status);
}

voxclust_status voxclust_assign(voxclust_context *context, const char *model, const char *store,
                                const char *outdir, const voxclust_assign_options *options)
{
    vx_call call;
    request r;
    vx_status status = begin(context, &call, &r, NULL);
    return end(&call, &r,
               status == VOXCLUST_OK ? assign(&r, model, store, outdir, options) : status);
}
