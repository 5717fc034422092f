/* Drawing the report of finished results again. */
#include "api/call.h"
#include "report/results.h"
#include "store/open.h"

/* Leaves the store closed if none was named and the results have none beside them. */
static vx_status find_store(vx_context *ctx, const vx_folder *folder, const char *path,
                            vx_store *store)
{
    vx_path beside;
    bool found;
    if (path)
        return vx_store_open(ctx, path, store);
    VX_TRY(vx_path_format(ctx, &beside, "%s/store", folder->path.text));
    VX_TRY(vx_folder_find(ctx, folder, "store", &found));
    if (found && vx_is_folder(beside.text)) /* not a link to a disk that is gone */
        return vx_store_open(ctx, beside.text, store);
    vx_warn(ctx, "there is no %s, so the report has no sample series; name the store to add them",
            beside.text);
    return VOXCLUST_OK;
}

static vx_status report(vx_context *ctx, const char *outdir, const char *store_path,
                        vx_results *results, vx_store *store)
{
    unsigned traits;
    if (!outdir)
        return VX_BAD_USAGE(ctx, "a folder of results is needed");
    VX_TRY(vx_results_reopen(ctx, outdir, results));
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_model_file_traits(ctx, results->home.path.text, &traits));
    if (store_path || (traits & VX_CLUSTERS)) /* the page of cells takes nothing from it */
        VX_TRY(find_store(ctx, &results->home, store_path, store));
    VX_TRY(vx_results_amend(results, 0,
                            &(vx_contents){.ctx = ctx, .store = store->ctx ? store : NULL}));
    vx_summarise(ctx, "report", "%s/" VX_PAGE_FILE, results->home.path.text);
    return VOXCLUST_OK;
}

voxclust_status voxclust_report(voxclust_context *context, const char *outdir, const char *store)
{
    vx_call call;
    vx_results results = {0};
    vx_store opened = {0};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = report(context, outdir, store, &results, &opened);
    vx_store_close(&opened);
    vx_results_close(&results);
    return vx_call_end(&call, status);
}
