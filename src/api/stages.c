/* The two stages, apart and together. */
#include <unistd.h>

#include "api/call.h"
#include "fit/fit.h"
#include "report/model.h"
#include "report/results.h"
#include "report/saved.h"
#include "store/open.h"

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_context *ctx;
    voxclust_fit_options fit_options;
    voxclust_cluster_options cluster_options;
    vx_cluster_settings settings;
    vx_fit fit;
    vx_store store;
    vx_saved saved;
    vx_regressors regressors;
    vx_results results;
    vx_clustering clustering;
} stages;

static vx_status begin(vx_context *ctx, vx_call *call, stages *s, const voxclust_fit_options *fit,
                       const voxclust_cluster_options *cluster)
{
    *s = (stages){.ctx = ctx,
                  .fit_options = VOXCLUST_FIT_OPTIONS_INIT,
                  .cluster_options = VOXCLUST_CLUSTER_OPTIONS_INIT};
    VX_TRY(vx_call_begin(ctx, call));
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_options_take(ctx, &s->fit_options, fit));
    VX_TRY(vx_options_take(ctx, &s->cluster_options, cluster));
    return vx_cluster_settings_read(ctx, &s->cluster_options, &s->settings);
}

static vx_status end(vx_call *call, stages *s, vx_status status)
{
    if (s->clustering.ctx)
        vx_clustering_close(&s->clustering);
    vx_saved_close(&s->saved);
    vx_regressors_close(&s->regressors);
    vx_store_close(&s->store);
    vx_fit_close(&s->fit);
    vx_results_close(&s->results);
    return vx_call_end(call, status);
}

static void summarise_machine(vx_context *ctx)
{
    vx_summarise(ctx, "processor", "%s kernels, %llu thread%s", ctx->kernels->name,
                 (unsigned long long)ctx->settings.threads, ctx->settings.threads == 1 ? "" : "s");
}

static void summarise_fit(const vx_fit *fit)
{
    const vx_store *store = &fit->builder.store;
    vx_store_summarise(store);
    if (fit->n_written < store->n_chunks)
        vx_summarise(fit->ctx, "chunks", "%s of %s written by this run",
                     vx_grouped(fit->n_written).text, vx_grouped(store->n_chunks).text);
}

/* When the last argument is forgotten, one of the inputs takes its place. */
static vx_status require_folder(vx_context *ctx, const char *role, const char *path)
{
    if (access(path, F_OK) == 0 && !vx_is_folder(path))
        return VX_BAD_USAGE(ctx, "%s is a file; the last argument, %s, names a folder to write",
                            path, role);
    return VOXCLUST_OK;
}

static vx_status fit_only(stages *s, const char *const *inputs, size_t n_inputs, const char *store)
{
    VX_TRY(require_folder(s->ctx, "STORE", store));
    VX_TRY(vx_results_require_none(s->ctx, store));
    VX_TRY(vx_fit_open(s->ctx, inputs, n_inputs, &s->fit_options, &s->fit));
    VX_TRY(vx_fit_run(&s->fit, store));
    VX_TRY(vx_builder_commit(&s->fit.builder));
    summarise_fit(&s->fit);
    summarise_machine(s->ctx);
    return VOXCLUST_OK;
}

static vx_status read_regressors(stages *s, const vx_store_header *header)
{
    return vx_regressors_read(s->ctx, s->settings.regressors, s->settings.decay, header,
                              &s->regressors);
}

static vx_status write_into_staging(stages *s)
{
    VX_TRY(vx_results_write(&s->results, &s->clustering, &s->regressors));
    vx_results_summarise(&s->clustering);
    vx_summarise(s->ctx, "results", "%s", s->results.home.path.text);
    summarise_machine(s->ctx);
    return VOXCLUST_OK;
}

static vx_status require_space(stages *s, const vx_store *store)
{
    return vx_folder_require_space(s->ctx, &s->results.home,
                                   vx_results_disk(&store->header, &s->settings));
}

static vx_status cluster_into_staging(stages *s, const vx_store *store)
{
    uint64_t spare = vx_results_memory(s->ctx, &store->header, &s->settings);
    VX_TRY(require_space(s, store));
    VX_TRY(vx_clustering_run(store, &s->settings, &s->results.home, spare, &s->clustering));
    return write_into_staging(s);
}

static vx_status take_sweep(stages *s)
{
    VX_TRY(vx_saved_read(s->ctx, s->cluster_options.from, &s->saved));
    VX_TRY(vx_cluster_settings_adopt(s->ctx, &s->cluster_options, &s->saved, &s->settings));
    VX_TRY(vx_saved_require_store(&s->saved, &s->store));
    return vx_saved_read_sweep(&s->saved);
}

static vx_status cluster_only(stages *s, const char *store, const char *outdir)
{
    VX_TRY(vx_store_open(s->ctx, store, &s->store));
    if (s->cluster_options.from)
        VX_TRY(take_sweep(s));
    VX_TRY(read_regressors(s, &s->store.header));
    VX_TRY(vx_results_open(s->ctx, outdir, s->cluster_options.clobber != 0, &s->results));
    vx_store_summarise(&s->store);
    VX_TRY(cluster_into_staging(s, &s->store));
    return vx_results_commit(&s->results);
}

static vx_status assign(stages *s, const char *model, const char *store, const char *outdir,
                        const voxclust_assign_options *given)
{
    voxclust_assign_options options = VOXCLUST_ASSIGN_OPTIONS_INIT;
    VX_TRY(vx_options_take(s->ctx, &options, given));
    VX_TRY(vx_saved_read(s->ctx, model, &s->saved));
    VX_TRY(vx_store_open(s->ctx, store, &s->store));
    VX_TRY(vx_saved_require_basis(&s->saved, &s->store));
    s->saved.settings.k_min = s->saved.settings.k_max = s->saved.k;
    s->saved.settings.regressors = options.regressors;
    s->saved.settings.decay = options.decay;
    s->settings = s->saved.settings;
    VX_TRY(read_regressors(s, &s->store.header));
    VX_TRY(vx_results_open(s->ctx, outdir, options.clobber != 0, &s->results));
    vx_store_summarise(&s->store);
    VX_TRY(require_space(s, &s->store));
    uint64_t spare = vx_results_memory(s->ctx, &s->store.header, &s->settings);
    VX_TRY(vx_clustering_restore(&s->store, &s->saved, spare, true, &s->clustering));
    VX_TRY(vx_clustering_assign(&s->clustering, &s->results.home));
    VX_TRY(write_into_staging(s));
    return vx_results_commit(&s->results);
}

/* Nobody should learn after an hour's fitting that the clustering cannot start. */
static vx_status check_both_stages(stages *s)
{
    const vx_store_header *header = &s->fit.header;
    uint64_t n_chunks = vx_div_up(s->fit.volume.n_voxels, header->chunk_rows);
    uint64_t clustering = vx_add(vx_clustering_memory(s->ctx, header, &s->settings),
                                 vx_results_memory(s->ctx, header, &s->settings));
    if (s->settings.k_min > s->fit.volume.n_voxels)
        return VX_BAD_INPUT(s->ctx, "%s has too few voxels for %zu clusters: %s",
                            s->fit.volume.name, s->settings.k_min,
                            vx_grouped(s->fit.volume.n_voxels).text);
    return vx_memory_require(
        s->ctx, vx_max(s->fit.least_memory, vx_add(clustering, (n_chunks + 8) * sizeof(vx_seal))));
}

static vx_status commit_results(void *results)
{
    return vx_results_commit(results);
}

/* The corrected command takes up a staged store, unless it came from a stream. */
static void set_fit_aside(vx_fit *fit)
{
    if (fit->header.fingerprint == 0)
        vx_builder_discard(&fit->builder);
    else
        vx_warn(fit->ctx, "%s is still the old store; the new fit waits in %s for run --clobber",
                fit->builder.home.path.text, fit->builder.store.folder.path.text);
}

/* An older store is replaced only once the new results are ready too. */
static vx_status run_both(stages *s, const char *const *inputs, size_t n_inputs, const char *outdir)
{
    vx_path store;
    if (s->fit_options.shard)
        return VX_BAD_USAGE(s->ctx, "only fit takes --shard; cluster the store once all are done");
    if (s->cluster_options.from)
        return VX_BAD_USAGE(s->ctx, "only cluster takes --from");
    VX_TRY(require_folder(s->ctx, "OUTDIR", outdir));
    VX_TRY(vx_path_format(s->ctx, &store, "%s/store", outdir));
    VX_TRY(vx_results_require_none(s->ctx, store.text));
    VX_TRY(vx_fit_open(s->ctx, inputs, n_inputs, &s->fit_options, &s->fit));
    VX_TRY(read_regressors(s, &s->fit.header));
    VX_TRY(check_both_stages(s));
    VX_TRY(vx_results_open(s->ctx, outdir, s->cluster_options.clobber != 0, &s->results));
    s->fit.options.confirm = true;
    s->fit.options.reuse = !vx_folder_has(&s->results.home, VX_MODEL_FILE);
    VX_TRY(vx_fit_run(&s->fit, store.text));
    summarise_fit(&s->fit);
    vx_status status = cluster_into_staging(s, &s->fit.builder.store);
    if (status == VOXCLUST_ERROR_INPUT && s->fit.builder.staged)
        set_fit_aside(&s->fit);
    VX_TRY(status);
    return vx_builder_commit_with(&s->fit.builder, commit_results, &s->results);
}

voxclust_status voxclust_fit(voxclust_context *context, const char *const *inputs, size_t n_inputs,
                             const char *store, const voxclust_fit_options *options)
{
    vx_call call;
    stages s;
    vx_status status = begin(context, &call, &s, options, NULL);
    return end(&call, &s, status == VOXCLUST_OK ? fit_only(&s, inputs, n_inputs, store) : status);
}

voxclust_status voxclust_cluster(voxclust_context *context, const char *store, const char *outdir,
                                 const voxclust_cluster_options *options)
{
    vx_call call;
    stages s;
    vx_status status = begin(context, &call, &s, NULL, options);
    return end(&call, &s, status == VOXCLUST_OK ? cluster_only(&s, store, outdir) : status);
}

voxclust_status voxclust_run(voxclust_context *context, const char *const *inputs, size_t n_inputs,
                             const char *outdir, const voxclust_fit_options *fit,
                             const voxclust_cluster_options *cluster)
{
    vx_call call;
    stages s;
    vx_status status = begin(context, &call, &s, fit, cluster);
    return end(&call, &s, status == VOXCLUST_OK ? run_both(&s, inputs, n_inputs, outdir) : status);
}

voxclust_status voxclust_assign(voxclust_context *context, const char *model, const char *store,
                                const char *outdir, const voxclust_assign_options *options)
{
    vx_call call;
    stages s;
    vx_status status = begin(context, &call, &s, NULL, NULL);
    return end(&call, &s,
               status == VOXCLUST_OK ? assign(&s, model, store, outdir, options) : status);
}
