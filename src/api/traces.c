/* Adding the traces at the full frame rate to finished cells. */
#include <string.h>

#include "api/call.h"
#include "api/pipeline.h"
#include "model/saved_cells.h"
#include "report/ownership.h"
#include "store/open.h"
#include "traces/traces.h"

enum { LEAST_WINDOW = 10 };

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_context *ctx;
    voxclust_fit_options fit_options;
    voxclust_traces_options options;
    vx_results results;
    vx_saved_cells saved;
    vx_cells cells;
    vx_store store;
    vx_fit input;
} request;

static vx_status check_options(const request *r, size_t n_inputs, const char *outdir)
{
    if (!outdir || n_inputs == 0)
        return VX_BAD_USAGE(r->ctx, "both INPUT and OUTDIR are needed");
    if (!(r->options.neuropil >= 0 && r->options.neuropil <= 2))
        return VX_BAD_USAGE(r->ctx, "--neuropil takes a number from 0 to 2");
    if (r->options.window > 0 && r->options.window < LEAST_WINDOW)
        return VX_BAD_USAGE(r->ctx, "--window takes %d frames or more", LEAST_WINDOW);
    if (r->fit_options.shard)
        return VX_BAD_USAGE(r->ctx, "only fit takes --shard");
    return vx_require_folder(r->ctx, "OUTDIR", outdir);
}

static vx_status open_cells(request *r, const char *outdir)
{
    VX_TRY(vx_results_reopen(r->ctx, outdir, &r->results));
    VX_TRY(vx_saved_cells_open(r->ctx, outdir, &r->saved));
    if (r->saved.table)
        return VX_BAD_INPUT(r->ctx, "the cells of %s come from a table, so they have no voxels",
                            outdir);
    if (r->options.clobber)
        return VOXCLUST_OK;
    return vx_require_unwritten(r->ctx, &r->results.home, VX_WITH_CELLS, VX_TRACED);
}

/* Leaves the store open if it is the one in which the cells were found. */
static vx_status try_store(request *r, const char *path, bool *found)
{
    VX_TRY(vx_find_store(r->ctx, path, found));
    if (!*found)
        return VOXCLUST_OK;
    VX_TRY(vx_store_open(r->ctx, path, &r->store));
    *found = vx_model_is_of(r->saved.json, &r->store);
    if (!*found)
        vx_store_close(&r->store);
    return VOXCLUST_OK;
}

/* The command that the model records may name the store, or a folder that has it. */
static vx_status try_command(request *r, bool *found)
{
    const char *word = json_string_value(json_object_get(r->saved.json, "command"));
    while (!*found && word && (word = strchr(word, ' '))) {
        int length = (int)vx_min(strcspn(++word, " "), PATH_MAX / 2);
        for (int inside = 0; inside < 2 && !*found; inside++) {
            vx_path path;
            VX_TRY(vx_path_format(r->ctx, &path, "%.*s%s", length, word, inside ? "/store" : ""));
            VX_TRY(try_store(r, path.text, found));
        }
    }
    return VOXCLUST_OK;
}

static vx_status open_store(request *r)
{
    vx_path usual;
    bool found;
    VX_TRY(vx_path_format(r->ctx, &usual, "%s/store", r->saved.folder));
    const char *path = r->options.store ? r->options.store : usual.text;
    VX_TRY(try_store(r, path, &found));
    if (!r->options.store)
        VX_TRY(try_command(r, &found));
    if (found)
        return VOXCLUST_OK;
    return VX_BAD_INPUT(r->ctx,
                        "%s is not the store in which the cells of %s were found; give "
                        "--store that one",
                        path, r->saved.folder);
}

static vx_status open_input(request *r, const char *const *inputs, size_t n_inputs)
{
    const vx_store_header *header = &r->store.header;
    vx_volume *volume = &r->input.volume;
    vx_selection chosen;
    VX_TRY(vx_fit_open_input(r->ctx, inputs, n_inputs, &r->fit_options, &r->input));
    if (!r->fit_options.frames || volume->n_frames != header->n_recorded)
        return VOXCLUST_OK;
    volume->timeless = NULL; /* the store has the times */
    for (uint64_t f = 0; f < volume->n_frames; f++)
        volume->times[f] = (double)f;
    VX_TRY(vx_selection_make(volume, &(vx_selection_options){.frames = r->fit_options.frames},
                             &chosen));
    if (chosen.first_frame == header->first_frame && chosen.n_frames == header->basis.n_frames)
        return VOXCLUST_OK;
    return VX_BAD_USAGE(r->ctx, "the cells were found with other --frames; leave that option out");
}

static void summarise(const vx_traces_job *job, uint64_t n_missing)
{
    size_t n_frames = job->store->header.basis.n_frames;
    vx_summarise(job->ctx, "traces", "%s cells by %s frames", vx_grouped(job->cells->n).text,
                 vx_grouped(n_frames).text);
    vx_summarise(job->ctx, "dF/F", "less %g of the neuropil, over a baseline of %s frames",
                 job->neuropil, vx_grouped(vx_min(job->window, n_frames)).text);
    if (n_missing > 0)
        vx_summarise(job->ctx, "holes",
                     "%s values are NaN, where half of a cell or more is missing",
                     vx_grouped(n_missing).text);
    vx_summarise(job->ctx, "results", "%s/" VX_FULL_TRACES_FILE, job->folder->path.text);
}

/* The file takes its name only once it is whole. The page is left to `report`, since drawing it can
 * take longer than all the rest. */
static vx_status write_traces(request *r)
{
    uint64_t window = r->options.window, n_missing = 0;
    double drift;
    VX_TRY(vx_saved_cells_drift(&r->saved, &drift));
    const vx_traces_job job = {r->ctx,
                               &r->input.volume,
                               &r->store,
                               &r->cells,
                               &r->results.home,
                               r->options.neuropil,
                               window ? window : vx_usual_window(r->store.header.basis.n_frames),
                               drift};
    vx_printer printer;
    VX_TRY(vx_folder_remove_drafts(r->ctx, job.folder, "."));
    vx_printer_open(r->ctx, job.folder, VX_FULL_TRACES_FILE, &printer);
    if (printer.status == VOXCLUST_OK)
        printer.status = vx_full_traces_print(&job, &printer, &n_missing);
    VX_TRY(vx_printer_close(&printer));
    summarise(&job, n_missing);
    return VOXCLUST_OK;
}

static vx_status add_traces(request *r, const char *const *inputs, size_t n_inputs,
                            const char *outdir)
{
    VX_TRY(check_options(r, n_inputs, outdir));
    vx_memory_begin_sizing(r->ctx);
    VX_TRY(open_cells(r, outdir));
    VX_TRY(open_store(r));
    VX_TRY(open_input(r, inputs, n_inputs));
    VX_TRY(vx_saved_cells_read_places(&r->saved, &r->cells));
    return write_traces(r);
}

voxclust_status voxclust_traces(voxclust_context *context, const char *const *inputs,
                                size_t n_inputs, const char *outdir,
                                const voxclust_fit_options *fit,
                                const voxclust_traces_options *options)
{
    vx_call call;
    request r = {context, VOXCLUST_FIT_OPTIONS_INIT, .options = VOXCLUST_TRACES_OPTIONS_INIT};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &r.fit_options, fit);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &r.options, options);
    if (status == VOXCLUST_OK)
        status = add_traces(&r, inputs, n_inputs, outdir);
    vx_fit_close(&r.input);
    vx_store_close(&r.store);
    vx_cells_close(&r.cells);
    vx_saved_cells_close(&r.saved);
    vx_results_close(&r.results);
    return vx_call_end(&call, status);
}
