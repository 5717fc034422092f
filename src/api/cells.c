/* Cells and assemblies: from a recording, a store, finished cells or a table. */
#include <inttypes.h>

#include "api/call.h"
#include "api/diameter.h"
#include "api/pipeline.h"
#include "assemblies/table.h"
#include "base/communicator.h"
#include "cells/find.h"
#include "model/saved_cells.h"
#include "report/cells.h"
#include "report/ownership.h"
#include "report/response_tables.h"
#include "store/open.h"

enum { LISTED_SIZES = 12 };

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_context *ctx;
    unsigned kind; /* VX_CELLS or VX_ASSEMBLIES */
    const char *outdir;
    voxclust_fit_options fit_options;
    voxclust_assemblies_options options;
    vx_diameter diameter;
    vx_cells_job job;

    vx_fit fit;
    vx_store store;
    vx_saved_cells saved;
    vx_stimulation stimulation;
    vx_results results;
    vx_cells cells;
    vx_assemblies assemblies;

    double lap_began;
    char timing[128];
} request;

static vx_status begin(vx_context *ctx, vx_call *call, request *r, unsigned kind,
                       const char *outdir, const voxclust_fit_options *fit)
{
    *r = (request){.ctx = ctx,
                   .kind = kind,
                   .outdir = outdir,
                   .fit_options = VOXCLUST_FIT_OPTIONS_INIT,
                   .options = VOXCLUST_ASSEMBLIES_OPTIONS_INIT,
                   .lap_began = vx_now()};
    VX_TRY(vx_call_begin(ctx, call));
    vx_memory_begin_sizing(ctx);
    return vx_options_take(ctx, &r->fit_options, fit);
}

static vx_status end(vx_call *call, request *r, vx_status status)
{
    vx_assemblies_close(&r->assemblies);
    vx_cells_close(&r->cells);
    vx_stimulation_close(&r->stimulation);
    vx_saved_cells_close(&r->saved);
    vx_store_close(&r->store);
    vx_fit_close(&r->fit);
    vx_results_close(&r->results);
    return vx_call_end(call, status);
}

/* Gives the time since the last lap to this part. */
static void lap(request *r, const char *part)
{
    double now = vx_now();
    vx_append(r->timing, sizeof r->timing, "%s%s %.2f s", r->timing[0] ? ", " : "", part,
              now - r->lap_began);
    r->lap_began = now;
}

/* ---- Options ---- */

/* `input` says what the input is, where that has been fitted already or has no voxels. */
static vx_status refuse_unused(const request *r, const char *path, const char *input,
                               bool finds_cells)
{
    const voxclust_fit_options *o = &r->fit_options;
    const struct {
        const char *name;
        bool is_given;
    } options[] = {{"basis", o->n_basis && !r->options.table},
                   {"times", o->times && !r->options.table},
                   {"diameter", r->options.diameter && !finds_cells},
                   {"preset", o->preset},
                   {"detrend", o->detrend},
                   {"like", o->like},
                   {"shape", o->shape},
                   {"type", o->type},
                   {"exact", o->exact},
                   {"keep-zeros", o->keep_zeros},
                   {"basis-type", o->basis_type},
                   {"mask", o->mask},
                   {"roi", o->roi},
                   {"frames", o->frames},
                   {"dataset", o->dataset},
                   {"axes", o->axes},
                   {"slices", o->slices},
                   {"position", o->position},
                   {"fields", o->fields},
                   {"channel", o->channel},
                   {"list", o->list},
                   {"shard", o->shard}};
    for (size_t i = 0; i < VX_COUNT(options); i++)
        if (options[i].is_given)
            return VX_BAD_USAGE(r->ctx, "--%s is for a recording, and %s %s", options[i].name, path,
                                input);
    return VOXCLUST_OK;
}

static vx_assembly_settings settings_of(const request *r)
{
    return (vx_assembly_settings){.correlation = r->options.correlation, .seed = r->options.seed};
}

static vx_status read_regressors(request *r, const vx_store_header *header)
{
    return vx_regressors_read(r->ctx, r->options.regressors, r->options.decay, header, true,
                              &r->stimulation.regressors);
}

static vx_status open_results(request *r, bool clobber)
{
    return vx_results_open(r->ctx, r->outdir, r->kind, clobber, &r->results);
}

/* ---- From cells to results ---- */

/* What grouping and writing take, beside the cells. */
static uint64_t memory_after_cells(const request *r, const vx_store_header *header, size_t n_cells)
{
    uint64_t writing = vx_cell_results_memory(r->ctx, header, n_cells, 0);
    writing = vx_add(
        writing, vx_responses_memory(r->ctx, &r->stimulation.regressors, &header->basis, n_cells));
    if (r->kind == VX_CELLS)
        return writing;
    return vx_add(writing, vx_find_assemblies_memory(r->ctx, n_cells, header->basis.d));
}

static void summarise_assemblies(const request *r)
{
    const vx_assemblies *found = &r->assemblies;
    char sizes[LISTED_SIZES * 16] = "";
    uint64_t n_members = 0;
    if (found->common > 0)
        vx_summarise(r->ctx, "shared",
                     "a signal common to all cells (%.0f%% of the median cell's variance) is left "
                     "out of their correlations",
                     100 * found->common);
    if (found->k == 0) {
        vx_summarise(r->ctx, "assemblies", "none; %s",
                     r->cells.n == 0 ? "there are no cells to group"
                                     : "no cells act together more than chance would have them");
        return;
    }
    for (size_t a = 0; a < found->k; a++) {
        n_members += found->assemblies[a].n_cells;
        if (a < LISTED_SIZES)
            vx_append(sizes, sizeof sizes, "%s%" PRIu64, a ? " " : "",
                      found->assemblies[a].n_cells);
    }
    vx_summarise(r->ctx, "assemblies", "%s, with %s of the cells", vx_grouped(found->k).text,
                 vx_grouped(n_members).text);
    vx_summarise(r->ctx, "sizes", "%s%s", sizes, found->k > LISTED_SIZES ? " ..." : "");
}

static void summarise(const request *r, const vx_store_header *header)
{
    vx_cells_summarise(&r->cells, &header->geometry);
    if (r->cells.n == 0)
        vx_summarise(r->ctx, "finding", "no cell's activity stands out from the noise");
    if (r->kind == VX_ASSEMBLIES)
        summarise_assemblies(r);
    vx_stimulation_summarise(&r->stimulation);
    vx_summarise(r->ctx, "results", "%s", r->results.home.path.text);
    vx_summarise(r->ctx, "timing", "%s", r->timing);
    vx_summarise_machine(r->ctx);
}

/* Only the root needs them, since it alone writes. */
static vx_status find_responses(request *r)
{
    vx_stimulation *s = &r->stimulation;
    const vx_cells *cells = &r->cells;
    const vx_curves own = {&cells->basis, 0, cells->n, cells->traces, cells->cells};
    const vx_curves means = {&cells->basis, 0, r->assemblies.k, r->assemblies.activity, NULL};
    if (!s->regressors.path || !vx_is_root(r->ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_memory_require(r->ctx,
                             vx_responses_memory(r->ctx, &s->regressors,
                                                 &cells->basis.plan.basis.spec, own.n + means.n) +
                                 VX_KIB));
    VX_TRY(vx_responses_find(r->ctx, &s->regressors, &own, &s->of_cells));
    VX_TRY(vx_responses_find(r->ctx, &s->regressors, &means, &s->of_assemblies));
    lap(r, "responses");
    return VOXCLUST_OK;
}

/* Groups r->cells if that is asked for, and writes the staging folder. They come from `store`,
 * or if `table` is not NULL from that; the store then only describes its frames. */
static vx_status conclude(request *r, const vx_store *store, const char *table)
{
    vx_context *ctx = r->ctx;
    const vx_store_header *header = &store->header;
    const vx_folder *home = &r->results.home;
    const vx_regressors *regressors = &r->stimulation.regressors;
    vx_cell_model model = {.store = table ? NULL : store,
                           .table = table,
                           .cells = &r->cells,
                           .settings = settings_of(r)};
    vx_barrier(ctx); /* no rank may still be reading what the root's commit will remove */
    VX_TRY(vx_responses_check(ctx, regressors, r->cells.n));
    VX_TRY(vx_memory_require(ctx, memory_after_cells(r, header, r->cells.n)));
    VX_TRY(vx_folder_require_space(ctx, home,
                                   vx_cell_results_disk(header, r->cells.n, 0) +
                                       vx_response_tables_disk(regressors, r->cells.n)));
    if (r->kind == VX_ASSEMBLIES) {
        VX_TRY(vx_find_assemblies(&r->cells, &model.settings, home, &r->assemblies));
        model.assemblies = &r->assemblies;
        lap(r, "assemblies");
    }
    VX_TRY(find_responses(r));
    if (vx_is_root(ctx))
        VX_TRY(vx_memory_require(ctx,
                                 vx_cell_results_memory(ctx, header, r->cells.n, r->assemblies.k)));
    const vx_image *mean = r->saved.mean.image.read ? &r->saved.mean.image : NULL;
    VX_TRY(vx_cell_results_write(&r->results, &model, mean, &r->stimulation));
    lap(r, "writing");
    summarise(r, header);
    return VOXCLUST_OK;
}

/* ---- A recording or a store ---- */

/* Refuses all that can be refused before any cell is found, and gives the memory to require. */
static vx_status prepare(request *r, const vx_store_header *header, const char *name,
                         uint64_t *memory)
{
    VX_TRY(vx_trace_basis_check(r->ctx, &header->basis, name));
    VX_TRY(vx_diameter_in_voxels(r->ctx, r->diameter, &header->geometry, name, r->job.diameter));
    VX_TRY(read_regressors(r, header));
    vx_arena basis = vx_arena_dry_run(r->ctx);
    vx_trace_basis_new(&basis, &header->basis);
    *memory = vx_max(vx_find_cells_memory(r->ctx, header, r->job.diameter),
                     vx_add(basis.bytes, memory_after_cells(r, header, 0)));
    return VOXCLUST_OK;
}

static vx_status analyse(void *arg, const vx_store *store)
{
    request *r = arg;
    if (r->fit.ctx)
        lap(r, "fit");
    r->job.store = store;
    r->job.folder = &r->results.home;
    VX_TRY(vx_find_cells(&r->job, &r->cells));
    lap(r, "cells");
    return conclude(r, store, NULL);
}

static vx_status from_recording(request *r, const char *const *inputs, size_t n_inputs)
{
    voxclust_fit_options *options = &r->fit_options;
    uint64_t memory;
    options->clobber |= r->options.clobber;
    if (!options->detrend && !options->preset)
        options->detrend = vx_detrend_names[VX_DETREND_NONE];
    VX_TRY(vx_pipeline_open(r->ctx, inputs, n_inputs, r->outdir, options, &r->fit));
    r->fit.basis_size = vx_trace_basis_size;
    VX_TRY(vx_fit_prepare(r->ctx, options, &r->fit));
    VX_TRY(prepare(r, &r->fit.header, r->fit.volume.name, &memory));
    VX_TRY(vx_pipeline_require(&r->fit, memory));
    VX_TRY(open_results(r, r->options.clobber != 0));
    return vx_pipeline_run(&r->fit, r->outdir, &r->results, analyse, r);
}

static vx_status from_store(request *r, const char *path)
{
    uint64_t memory;
    VX_TRY(vx_store_open(r->ctx, path, &r->store));
    VX_TRY(refuse_unused(r, path, "is a store, which is fitted already", true));
    VX_TRY(prepare(r, &r->store.header, path, &memory));
    VX_TRY(vx_memory_require(r->ctx, memory));
    VX_TRY(open_results(r, r->options.clobber != 0));
    if (r->store.fates[VX_INCOMPLETE] > 0 && !r->store.header.imputed && r->store.is_unlisted)
        vx_warn(
            r->ctx,
            "%s voxels of %s lack samples, and the release that fitted them did not list which; "
            "runs of them will make false cells, so fit it again",
            vx_grouped(r->store.fates[VX_INCOMPLETE]).text, path);
    vx_store_summarise(&r->store);
    VX_TRY(analyse(r, &r->store));
    return vx_results_commit(&r->results);
}

/* ---- Cells that are found already ---- */

/* The new results will take the place of those that recorded these. */
static void repeat_warnings(const request *r)
{
    const json_t *warnings = json_object_get(r->saved.json, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (json_is_string(json_array_get(warnings, i)))
            vx_warn(r->ctx, "%s", json_string_value(json_array_get(warnings, i)));
}

/* Adding assemblies to cells in their own folder loses nothing, so it needs no --clobber. */
static vx_status from_results(request *r, const char *path, bool is_outdir)
{
    const vx_store *store = &r->saved.store;
    VX_TRY(refuse_unused(r, path, "holds cells that are found already", false));
    VX_TRY(vx_saved_cells_open(r->ctx, path, &r->saved));
    unsigned traits = vx_model_traits(r->saved.json);
    VX_TRY(read_regressors(r, &store->header));
    VX_TRY(vx_responses_check(r->ctx, &r->stimulation.regressors, r->saved.n_cells));
    VX_TRY(
        vx_memory_require(r->ctx, vx_add(vx_saved_cells_memory(&r->saved),
                                         memory_after_cells(r, &store->header, r->saved.n_cells))));
    if (!is_outdir)
        VX_TRY(open_results(r, r->options.clobber != 0));
    else if ((traits & VX_ASSEMBLIES) && !r->options.clobber)
        VX_TRY(vx_require_unwritten(r->ctx, &r->results.home, VX_ASSEMBLIES, 0));
    VX_TRY(vx_saved_cells_read(&r->saved, &r->cells));
    if (traits & VX_CELLS)
        repeat_warnings(r);
    if (!r->saved.table)
        vx_store_summarise(store);
    r->results.kept = is_outdir ? VX_TRACED : 0;
    VX_TRY(conclude(r, store, r->saved.table));
    return vx_results_commit(&r->results);
}

static uint64_t memory_to_write_table(vx_context *ctx, const vx_basis_spec *basis, size_t n_cells)
{
    const vx_store_header frames = {.basis = *basis, .n_recorded = basis->n_frames};
    return vx_cell_results_memory(ctx, &frames, n_cells, 0);
}

static vx_status from_table(request *r)
{
    const voxclust_fit_options *o = &r->fit_options;
    const vx_cell_table table = {r->options.table, o->times, o->n_basis, memory_to_write_table};
    VX_TRY(refuse_unused(r, table.path, "is a table of cells", false));
    if (table.n_basis > VX_MAX_BASIS)
        return VX_BAD_USAGE(r->ctx, "--basis takes a number up to %" PRIu64, VX_MAX_BASIS);
    VX_TRY(open_results(r, r->options.clobber != 0));
    VX_TRY(vx_cell_table_read(r->ctx, &table, &r->cells));
    const vx_basis_spec *basis = &r->cells.basis.plan.basis.spec;
    const vx_store frames = {.header = {.basis = *basis, .n_recorded = basis->n_frames}};
    VX_TRY(read_regressors(r, &frames.header));
    lap(r, "fit");
    vx_summarise(r->ctx, "input", "%s, with %s frames", table.path,
                 vx_grouped(basis->n_frames).text);
    vx_summarise(r->ctx, "basis", "%s, d = %zu", vx_basis_names[basis->type], basis->d);
    VX_TRY(conclude(r, &frames, table.path));
    return vx_results_commit(&r->results);
}

/* ---- Telling the inputs apart ---- */

/* Opening any other folder as a recording explains what to give instead. */
static vx_status from_folder(request *r, const char *path)
{
    bool has_cells = false, is_store;
    if (r->kind == VX_ASSEMBLIES) {
        /* Claiming it first undoes a commit that was killed there. */
        bool is_outdir = vx_is_same_file(path, r->outdir);
        if (is_outdir)
            VX_TRY(open_results(r, true));
        VX_TRY(vx_find_saved_cells(r->ctx, path, &has_cells));
        if (has_cells)
            return from_results(r, path, is_outdir);
    }
    VX_TRY(vx_find_store(r->ctx, path, &is_store));
    return is_store ? from_store(r, path) : from_recording(r, &path, 1);
}

static bool is_named_as_table(const char *path)
{
    static const char *const endings[] = {".npy", ".csv", ".tsv", NULL};
    const char *ending = strrchr(path, '.');
    return ending && vx_word_index(endings, ending) >= 0 && !vx_is_folder(path);
}

static vx_status find(request *r, const char *const *inputs, size_t n_inputs)
{
    const vx_assembly_settings settings = settings_of(r);
    VX_TRY(vx_assembly_settings_check(r->ctx, &settings));
    VX_TRY(vx_diameter_parse(r->ctx, r->options.diameter, &r->diameter));
    if (r->options.table && n_inputs > 0)
        return VX_BAD_USAGE(r->ctx, "--table takes the place of INPUT; give only OUTDIR with it");
    if (!r->outdir || (!r->options.table && n_inputs == 0))
        return VX_BAD_USAGE(r->ctx, "both INPUT and OUTDIR are needed");
    VX_TRY(vx_require_folder(r->ctx, "OUTDIR", r->outdir));
    if (r->options.table)
        return from_table(r);
    if (n_inputs == 1 && is_named_as_table(inputs[0]))
        return VX_BAD_USAGE(r->ctx,
                            "%s is not a recording; a table of cells goes to assemblies --table",
                            inputs[0]);
    if (n_inputs == 1 && vx_is_folder(inputs[0]))
        return from_folder(r, inputs[0]);
    return from_recording(r, inputs, n_inputs);
}

voxclust_status voxclust_cells(voxclust_context *context, const char *const *inputs,
                               size_t n_inputs, const char *outdir, const voxclust_fit_options *fit,
                               const voxclust_cells_options *options)
{
    vx_call call;
    request r;
    voxclust_cells_options own = VOXCLUST_CELLS_OPTIONS_INIT;
    vx_status status = begin(context, &call, &r, VX_CELLS, outdir, fit);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &own, options);
    r.options.clobber = own.clobber;
    r.options.diameter = own.diameter;
    r.options.regressors = own.regressors;
    r.options.decay = own.decay;
    return end(&call, &r, status == VOXCLUST_OK ? find(&r, inputs, n_inputs) : status);
}

voxclust_status voxclust_assemblies(voxclust_context *context, const char *const *inputs,
                                    size_t n_inputs, const char *outdir,
                                    const voxclust_fit_options *fit,
                                    const voxclust_assemblies_options *options)
{
    vx_call call;
    request r;
    vx_status status = begin(context, &call, &r, VX_ASSEMBLIES, outdir, fit);
    if (status == VOXCLUST_OK)
        status = vx_options_take(context, &r.options, options);
    return end(&call, &r, status == VOXCLUST_OK ? find(&r, inputs, n_inputs) : status);
}
