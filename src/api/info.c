/* Describing a recording, a store or a folder of cells. */
#include <inttypes.h>
#include <math.h>

#include "api/call.h"
#include "api/pipeline.h"
#include "base/select.h"
#include "cells/find.h"
#include "cluster/cluster.h"
#include "fit/fit.h"
#include "model/saved_cells.h"
#include "report/clusters.h"
#include "store/open.h"

static void describe_axes(vx_context *ctx, const vx_geometry *geometry)
{
    for (const vx_axis *a = geometry->axes; a < geometry->axes + geometry->n_axes; a++)
        vx_summarise(ctx, a->name, "%" PRIu64 " from %g in %s %g%s%s%s%s", a->length, a->start,
                     a->positions ? "irregular steps, on average" : "steps of", a->step,
                     a->units[0] ? " " : "", a->units, a->spacetype[0] ? ", spacetype " : "",
                     a->spacetype);
}

/* A gap is an interval of at least one and a half times the median. */
static vx_status describe_times(vx_context *ctx, const double *times, uint64_t n)
{
    if (n < 2)
        return VOXCLUST_OK;
    vx_arena arena = vx_arena_new(ctx);
    double *steps = VX_NEW(&arena, double, n - 1);
    if (!steps)
        return arena.status;
    uint64_t widest = 0, n_gaps = 0;
    for (uint64_t f = 0; f < n - 1; f++) {
        steps[f] = times[f + 1] - times[f];
        widest = steps[f] > steps[widest] ? f : widest;
    }
    double median = vx_median(steps, n - 1);
    bool regular = steps[n - 2] - steps[0] <= 1e-6 * fabs(median);
    for (uint64_t f = 0; f < n - 1; f++)
        n_gaps += median > 0 && steps[f] >= 1.5 * median;
    vx_arena_free(&arena);
    vx_summarise(ctx, "times", "%g to %g, %s %g", times[0], times[n - 1],
                 regular ? "regular, in steps of" : "irregular, with a median step of", median);
    if (regular && times[0] == 0 && median == 1)
        vx_summarise(ctx, "rate", "1 a second, or not stated");
    else if (median > 0)
        vx_summarise(ctx, "rate", "%g frames a second", 1 / median);
    if (n_gaps > 0)
        vx_summarise(ctx, "gaps", "%s, the longest from %g to %g", vx_grouped(n_gaps).text,
                     times[widest], times[widest + 1]);
    else
        vx_summarise(ctx, "gaps", "none");
    return VOXCLUST_OK;
}

static vx_status describe_clustering_needs(vx_context *ctx, const vx_store_header *header)
{
    vx_cluster_settings settings;
    VX_TRY(vx_cluster_settings_read(ctx, &(voxclust_cluster_options)VOXCLUST_CLUSTER_OPTIONS_INIT,
                                    &settings));
    uint64_t bytes =
        vx_cluster_memory(ctx, header, &settings, true, vx_clusters_memory(ctx, header, &settings));
    vx_summarise(ctx, "clustering", "can work in %" PRIu64 "M of memory and %s of disk",
                 vx_budget_for(ctx, bytes) + 1, vx_bytes(vx_clusters_disk(header, &settings)).text);
    return VOXCLUST_OK;
}

/* A basis that cells cannot be found in is no error here. */
static void describe_cell_needs(vx_context *ctx, const vx_store_header *header, const char *name)
{
    static const double measured[VX_SPACE_AXES] = {0};
    if (vx_trace_basis_check(ctx, &header->basis, name) != VOXCLUST_OK) {
        vx_summarise(ctx, "cells", "%s", ctx->message);
        vx_forget_failure(ctx);
        return;
    }
    vx_summarise(
        ctx, "cells", "with d = %zu, can be found in %" PRIu64 "M of memory and %s for each",
        header->basis.d, vx_budget_for(ctx, vx_find_cells_memory(ctx, header, measured)) + 1,
        vx_bytes(sizeof(vx_cell) + sizeof(float) * vx_round_up(header->basis.d, VX_TRACE_ALIGNMENT))
            .text);
}

static vx_short_text count_in(const json_t *model, const char *path)
{
    return vx_grouped((uint64_t)json_integer_value(vx_model_member(model, path)));
}

static vx_status describe_cells(vx_context *ctx, const char *path, vx_saved_cells *saved)
{
    const vx_store_header *header = &saved->store.header;
    VX_TRY(vx_saved_cells_open(ctx, path, saved));
    const json_t *model = saved->json;
    bool is_grouped = (vx_model_traits(model) & VX_ASSEMBLIES) != 0;
    vx_summarise(ctx, "format", "results of voxclust %s, from %s",
                 is_grouped ? "assemblies" : "cells", saved->table ? saved->table : header->format);
    if (!saved->table)
        vx_store_summarise(&saved->store);
    describe_axes(ctx, &header->geometry);
    VX_TRY(describe_times(ctx, header->basis.times, header->basis.n_frames));
    vx_summarise(ctx, "cells", "%s (somata %s, processes %s, artefacts %s)",
                 count_in(model, "cells.count").text, count_in(model, "cells.somata").text,
                 count_in(model, "cells.processes").text, count_in(model, "cells.artefacts").text);
    if (is_grouped)
        vx_summarise(ctx, "assemblies", "%s, with %s of the cells", count_in(model, "k").text,
                     count_in(model, "members").text);
    return VOXCLUST_OK;
}

static vx_status describe_store(vx_context *ctx, const char *path, vx_store *store)
{
    VX_TRY(vx_store_open(ctx, path, store));
    vx_summarise(ctx, "format", "voxclust store, version %d, %s, fitted from %s", VX_STORE_VERSION,
                 store->header.exact ? "exact" : "rounded", store->header.format);
    vx_store_summarise(store);
    describe_axes(ctx, &store->header.geometry);
    VX_TRY(describe_times(ctx, store->header.basis.times, store->header.basis.n_frames));
    describe_cell_needs(ctx, &store->header, path);
    return describe_clustering_needs(ctx, &store->header);
}

static void describe_alternatives(vx_context *ctx, const char *what, const vx_alternatives *all)
{
    const char *names = all->names;
    if (all->count > 1)
        vx_summarise(ctx, what, "%s%s%s%s, of which number %s is read", vx_grouped(all->count).text,
                     names[0] ? " (" : "", names, names[0] ? ")" : "",
                     vx_grouped(all->index + 1).text);
    else
        vx_summarise(ctx, what, "1");
}

static void describe_understanding(vx_context *ctx, const vx_volume *v)
{
    uint64_t n_planes = 1;
    for (const vx_axis *a = v->geometry.axes; a < v->geometry.axes + v->geometry.n_axes; a++)
        n_planes = strcmp(a->name, "zspace") == 0 ? a->length : n_planes;
    vx_summarise(ctx, "planes", "%s", vx_grouped(n_planes).text);
    describe_alternatives(ctx, "channels", &v->channel);
    describe_alternatives(ctx, "positions", &v->position);
    vx_summarise(ctx, "left out", "%s",
                 v->left_out[0]                                  ? v->left_out
                 : v->channel.count > 1 || v->position.count > 1 ? "the other channels or positions"
                                                                 : "nothing");
}

static vx_status describe_recording(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                                    const voxclust_fit_options *options, vx_fit *fit)
{
    const vx_volume *v = &fit->volume;
    VX_TRY(vx_fit_open_input(ctx, inputs, n_inputs, options, fit));
    vx_summarise(ctx, "format", "%s", v->format->name);
    if (v->dataset)
        vx_summarise(ctx, "dataset", "%s", v->dataset);
    vx_summarise(ctx, "shape", "%s voxels by %s frame%s", vx_geometry_shape(&v->geometry).text,
                 vx_grouped(v->n_frames).text, v->n_frames == 1 ? "" : "s");
    vx_summarise(ctx, "type", "%s", vx_volume_type(v).text);
    vx_summarise(ctx, "layout", "%s; %s of samples", v->layout,
                 vx_bytes(v->stored ? v->stored_bytes : vx_volume_bytes(v)).text);
    describe_understanding(ctx, v);
    describe_axes(ctx, &v->geometry);

    /* A volume that cannot be fitted is still worth describing, but a bad option is an error. */
    vx_status status = vx_fit_prepare(ctx, options, fit);
    if (fit->selection.times)
        VX_TRY(describe_times(ctx, fit->selection.times, fit->selection.n_frames));
    bool selects = options->mask || options->roi || options->frames || options->times;
    if (status == VOXCLUST_ERROR_INPUT && !selects) {
        vx_summarise(ctx, "fit", "%s", ctx->message);
        vx_forget_failure(ctx);
        return VOXCLUST_OK;
    }
    VX_TRY(status);
    if (fit->selection.hash != 0)
        vx_summarise(
            ctx, "chosen", "%s%s voxels by %s frames", fit->selection.automatic ? "at most " : "",
            vx_grouped(fit->selection.n_voxels).text, vx_grouped(fit->selection.n_frames).text);
    vx_fit_summarise_needs(fit);
    vx_store_header for_cells = fit->header;
    if (!options->n_basis && !options->preset)
        for_cells.basis.d = vx_trace_basis_size(fit->selection.n_voxels, fit->selection.n_frames);
    for_cells.chunk_rows = vx_store_chunk_rows(for_cells.basis.d);
    describe_cell_needs(ctx, &for_cells, v->name);
    return describe_clustering_needs(ctx, &fit->header);
}

/* All that one call may hold. Whatever is still zero needs no closing. */
typedef struct {
    vx_fit fit;
    vx_store store;
    vx_saved_cells saved;
} subject;

static vx_status describe(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                          const voxclust_fit_options *given, subject *s)
{
    voxclust_fit_options options = VOXCLUST_FIT_OPTIONS_INIT;
    bool is_store = false, has_cells = false;
    vx_memory_begin_sizing(ctx);
    VX_TRY(vx_options_take(ctx, &options, given));
    if (n_inputs == 1) {
        VX_TRY(vx_find_saved_cells(ctx, inputs[0], &has_cells));
        VX_TRY(vx_find_store(ctx, inputs[0], &is_store));
    }
    if (has_cells)
        return describe_cells(ctx, inputs[0], &s->saved);
    return is_store ? describe_store(ctx, inputs[0], &s->store)
                    : describe_recording(ctx, inputs, n_inputs, &options, &s->fit);
}

voxclust_status voxclust_info(voxclust_context *context, const char *const *inputs, size_t n_inputs,
                              const voxclust_fit_options *options)
{
    vx_call call;
    subject s = {0};
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = describe(context, inputs, n_inputs, options, &s);
    vx_saved_cells_close(&s.saved);
    vx_fit_close(&s.fit);
    vx_store_close(&s.store);
    return vx_call_end(&call, status);
}
