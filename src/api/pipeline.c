#include "api/pipeline.h"

#include <inttypes.h>
#include <unistd.h>

#include "io/transaction.h"
#include "store/header.h"
#include "store/open.h"

vx_status vx_require_folder(vx_context *ctx, const char *role, const char *path)
{
    if (access(path, F_OK) == 0 && !vx_is_folder(path))
        return VX_BAD_USAGE(ctx, "%s is a file; the last argument, %s, names a folder to write",
                            path, role);
    return VOXCLUST_OK;
}

vx_status vx_find_store(vx_context *ctx, const char *path, bool *found)
{
    vx_folder folder;
    *found = false;
    if (!vx_is_folder(path))
        return VOXCLUST_OK;
    VX_TRY(vx_folder_open(ctx, path, &folder));
    vx_status status = vx_header_is_ours(ctx, &folder, found);
    *found |= vx_transaction_is_pending(&folder);
    vx_folder_close(&folder);
    return status;
}

void vx_summarise_fit(const vx_fit *fit)
{
    const vx_store *store = &fit->builder.store;
    vx_store_summarise(store);
    if (fit->n_written < store->n_chunks)
        vx_summarise(fit->ctx, "chunks", "%s of %s written by this run",
                     vx_grouped(fit->n_written).text, vx_grouped(store->n_chunks).text);
}

void vx_summarise_machine(vx_context *ctx)
{
    vx_summarise(ctx, "processor", "%s kernels, %" PRIu64 " thread%s", ctx->kernels->name,
                 ctx->settings.threads, ctx->settings.threads == 1 ? "" : "s");
}

static vx_status store_in(vx_context *ctx, const char *outdir, vx_path *store)
{
    return vx_path_format(ctx, store, "%s/store", outdir);
}

vx_status vx_pipeline_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                           const char *outdir, const voxclust_fit_options *options, vx_fit *fit)
{
    vx_path store;
    if (options->shard)
        return VX_BAD_USAGE(ctx, "only fit takes --shard; give its store once all are done");
    VX_TRY(vx_require_folder(ctx, "OUTDIR", outdir));
    VX_TRY(store_in(ctx, outdir, &store));
    VX_TRY(vx_results_require_none(ctx, store.text));
    return vx_fit_open_input(ctx, inputs, n_inputs, options, fit);
}

vx_status vx_pipeline_require(const vx_fit *fit, uint64_t memory)
{
    uint64_t n_chunks = vx_div_up(fit->volume.n_voxels, fit->header.chunk_rows);
    return vx_memory_require(
        fit->ctx, vx_max(fit->least_memory, vx_add(memory, (n_chunks + 8) * sizeof(vx_seal))));
}

/* The corrected command takes up a staged store, unless it came from a stream. */
static void set_fit_aside(vx_fit *fit)
{
    if (fit->header.fingerprint == 0)
        vx_builder_discard(&fit->builder);
    else
        vx_warn(fit->ctx,
                "%s is still the old store; the new fit waits in %s for the next --clobber",
                fit->builder.home.path.text, fit->builder.store.folder.path.text);
}

static vx_status commit_results(void *results)
{
    return vx_results_commit(results);
}

vx_status vx_pipeline_run(vx_fit *fit, const char *outdir, vx_results *results,
                          vx_status (*analyse)(void *arg, const vx_store *store), void *arg)
{
    vx_path store;
    VX_TRY(store_in(fit->ctx, outdir, &store));
    fit->options.confirm = true;
    fit->options.reuse = !vx_folder_has(&results->home, VX_MODEL_FILE);
    VX_TRY(vx_fit_run(fit, store.text));
    vx_summarise_fit(fit);
    vx_status status = analyse(arg, &fit->builder.store);
    if (status == VOXCLUST_ERROR_INPUT && fit->builder.staged)
        set_fit_aside(fit);
    VX_TRY(status);
    return vx_builder_commit_with(&fit->builder, commit_results, results);
}
