/* Pooling the assemblies of several recordings. */
#include "api/call.h"
#include "api/pipeline.h"
#include "report/pooled.h"
#include "report/response_tables.h"

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_context *ctx;
    voxclust_pool_options options;
    vx_pooled pooled;
    vx_stimulation stimulation;
    vx_results results;
} request;

static vx_status check_folders(vx_context *ctx, const char *const *inputs, size_t n,
                               const char *outdir)
{
    bool has_cells;
    if (!inputs || n < 2 || !outdir)
        return VX_BAD_USAGE(ctx,
                            "the results of two or more recordings are needed, and then POOLED");
    if (n > VX_MOST_RECORDINGS)
        return VX_BAD_USAGE(ctx, "%zu recordings are past the limit of %d", n, VX_MOST_RECORDINGS);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++)
            if (vx_is_same_file(inputs[i], inputs[j]))
                return VX_BAD_USAGE(ctx, "%s is given twice", inputs[i]);
    VX_TRY(vx_require_folder(ctx, "POOLED", outdir));
    VX_TRY(vx_find_saved_cells(ctx, outdir, &has_cells));
    if (has_cells) /* --clobber would cost the user a recording's results */
        return VX_BAD_USAGE(ctx, "%s holds the cells of a recording; name a folder for POOLED last",
                            outdir);
    return VOXCLUST_OK;
}

static void summarise(const request *r)
{
    const vx_pooled *p = &r->pooled;
    const vx_basis_spec *basis = &p->clock.header.basis;
    size_t in_all = vx_pooled_count(p, p->n), shared = vx_pooled_count(p, 2), n_common = 0;
    for (size_t i = 0; i < p->n; i++)
        n_common += p->recordings[i].common > 0;
    vx_summarise(r->ctx, "recordings", "%zu, with %s cells", p->n, vx_grouped(p->n_cells).text);
    vx_summarise(r->ctx, "clock", "from %g to %g, at %s frames of %s; d = %zu", basis->times[0],
                 basis->times[basis->n_frames - 1], vx_grouped(basis->n_frames).text,
                 p->recordings[p->clock.source].path, basis->d);
    if (n_common > 0)
        vx_summarise(r->ctx, "common", "in %zu of them, a signal that all cells follow is left out",
                     n_common);
    vx_summarise(r->ctx, "assemblies", "%s in all recordings, %s in some, and %s in only one",
                 vx_grouped(in_all).text, vx_grouped(shared - in_all).text,
                 vx_grouped(p->joined.assemblies.k - shared).text);
    vx_stimulation_summarise(&r->stimulation);
    vx_summarise(r->ctx, "results", "%s", r->results.home.path.text);
    vx_summarise_machine(r->ctx);
}

static vx_status pool(request *r, const char *const *inputs, size_t n, const char *outdir)
{
    vx_context *ctx = r->ctx;
    const voxclust_pool_options *o = &r->options;
    vx_pooled *pooled = &r->pooled;
    vx_regressors *regressors = &r->stimulation.regressors;
    const vx_assembly_settings settings = {.correlation = o->correlation, .seed = o->seed};
    VX_TRY(vx_assembly_settings_check(ctx, &settings));
    VX_TRY(check_folders(ctx, inputs, n, outdir));
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_pooled_open(ctx, inputs, n, pooled));
    VX_TRY(
        vx_regressors_read(ctx, o->regressors, o->decay, &pooled->clock.header, true, regressors));
    VX_TRY(vx_responses_check(ctx, regressors, pooled->n_cells));
    VX_TRY(vx_memory_require(
        ctx, vx_add(vx_pooled_memory(pooled, regressors), vx_pooled_results_memory(pooled))));
    VX_TRY(vx_results_open(ctx, outdir, VX_POOLED, o->clobber != 0, &r->results));
    VX_TRY(vx_folder_require_space(ctx, &r->results.home,
                                   vx_pooled_results_disk(pooled) +
                                       vx_response_tables_disk(regressors, pooled->n_cells)));
    VX_TRY(vx_pooled_find(pooled, &settings, &r->stimulation));
    VX_TRY(vx_pooled_results_write(&r->results, pooled, &r->stimulation));
    summarise(r);
    return vx_results_commit(&r->results);
}

voxclust_status voxclust_pool(voxclust_context *context, const char *const *inputs, size_t n_inputs,
                              const char *outdir, const voxclust_pool_options *options)
{
    vx_call call;
    request r = {.ctx = context, .options = VOXCLUST_POOL_OPTIONS_INIT};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &r.options, options);
    if (status == VOXCLUST_OK)
        status = pool(&r, inputs, n_inputs, outdir);
    vx_stimulation_close(&r.stimulation);
    vx_pooled_close(&r.pooled);
    vx_results_close(&r.results);
    return vx_call_end(&call, status);
}
