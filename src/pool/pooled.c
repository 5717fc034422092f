#include "pool/pooled.h"

#include "model/file.h"
#include "pool/parts.h"

static void warn_of_copies(const vx_pooled *p)
{
    for (const vx_recording *r = p->recordings; r < p->recordings + p->n; r++) {
        const vx_recording *first = p->recordings;
        while (first->checksum != r->checksum || first->n_cells != r->n_cells)
            first++;
        if (first != r && r->n_cells > 0)
            vx_warn(p->arena.ctx, "%s has the very cells of %s, so their agreement means nothing",
                    r->path, first->path);
    }
}

vx_status vx_pooled_open(vx_context *ctx, const char *const *paths, size_t n, vx_pooled *p)
{
    *p = (vx_pooled){.arena = vx_arena_new(ctx), .n = n};
    p->recordings = VX_NEW(&p->arena, vx_recording, n);
    VX_TRY(p->arena.status);
    for (size_t i = 0; i < n; i++) {
        VX_TRY(vx_recording_describe(&p->arena, paths[i], &p->recordings[i]));
        p->n_cells += p->recordings[i].n_cells;
    }
    warn_of_copies(p);
    return vx_clock_choose(ctx, p->recordings, n, &p->clock);
}

uint64_t vx_pooled_memory(const vx_pooled *p, const vx_regressors *regressors)
{
    vx_context *ctx = p->arena.ctx;
    const vx_basis_spec *spec = &p->clock.header.basis;
    vx_arena kept = vx_arena_dry_run(ctx);
    size_t stride = vx_trace_basis_new(&kept, spec).stride, n_parts = 0;
    uint64_t most = vx_links_memory(ctx, p->recordings, p->n, spec->d) +
                    vx_joining_memory(ctx, p->recordings, p->n, stride);
    for (size_t i = 0; i < p->n; i++) {
        vx_recording r = p->recordings[i];
        vx_parts_allocate(&kept, &r, stride);
        n_parts += r.k;
        most = vx_max(most, r.memory + vx_cells_retime_memory(ctx, &r, spec->d, spec->n_frames) +
                                vx_parts_memory(ctx, r.n_cells, spec->d));
    }
    return vx_add(kept.bytes + most,
                  vx_responses_memory(ctx, regressors, spec, p->n_cells + n_parts));
}

/* `first` is the number of cells in the recordings before it. */
static vx_status sum_up(vx_pooled *p, vx_recording *r, size_t first, vx_stimulation *stimulation)
{
    vx_loaded_recording loaded;
    vx_cells cells = {0};
    vx_status status = vx_recording_load(p->arena.ctx, r, &p->settings, &loaded);
    if (status == VOXCLUST_OK)
        status = vx_cells_retime(&loaded.cells, &p->basis, &cells);
    if (status == VOXCLUST_OK)
        status =
            vx_parts_form(&p->arena, &cells, &loaded.assemblies, (float)p->settings.correlation, r);
    if (status == VOXCLUST_OK && stimulation->regressors.path)
        status = vx_responses_test(&stimulation->of_cells, &(vx_curves){&p->basis, first, cells.n,
                                                                        cells.traces, cells.cells});
    vx_cells_close(&cells);
    vx_loaded_recording_close(&loaded);
    return status;
}

static vx_status match(vx_pooled *p)
{
    float correlation = (float)p->settings.correlation;
    vx_arena arena = vx_arena_new(p->arena.ctx);
    vx_links links;
    vx_status status = vx_links_find(&arena, p->recordings, p->n, &p->basis, correlation, &links);
    if (status == VOXCLUST_OK)
        status = vx_join_parts(arena.ctx, p->recordings, p->n, &links, p->basis.stride, correlation,
                               &p->joined);
    vx_arena_free(&arena);
    return status;
}

vx_status vx_pooled_find(vx_pooled *p, const vx_assembly_settings *settings, vx_stimulation *s)
{
    vx_context *ctx = p->arena.ctx;
    p->settings = *settings;
    p->basis = vx_trace_basis_new(&p->arena, &p->clock.header.basis);
    VX_TRY(p->arena.status);
    if (s->regressors.path)
        VX_TRY(vx_responses_open(ctx, &s->regressors, p->n_cells, &s->of_cells));
    for (size_t i = 0, first = 0; i < p->n; first += p->recordings[i++].n_cells) {
        vx_short_text step = {""};
        vx_append(step.text, sizeof step.text, "reading recording %zu of %zu", i + 1, p->n);
        vx_step_begin(ctx, step.text, 1);
        VX_TRY(sum_up(p, &p->recordings[i], first, s));
    }
    VX_TRY(match(p));
    if (!s->regressors.path)
        return VOXCLUST_OK;
    const vx_assemblies *found = &p->joined.assemblies;
    VX_TRY(vx_responses_finish(&s->of_cells));
    return vx_responses_find(ctx, &s->regressors,
                             &(vx_curves){&p->basis, 0, found->k, found->activity, NULL},
                             &s->of_assemblies);
}

size_t vx_pooled_count(const vx_pooled *p, size_t least_recordings)
{
    size_t n = 0;
    while (n < p->joined.assemblies.k && p->joined.sharing[n].n_recordings >= least_recordings)
        n++;
    return n;
}

json_t *vx_pooled_to_json(const vx_pooled *p)
{
    json_t *paths = json_array();
    for (size_t i = 0; i < p->n; i++)
        paths = vx_json_append(paths, vx_json_text(p->recordings[i].path));
    json_t *json =
        json_pack("{so s{sI} sI sI sI sf sI sI}", "recordings", paths, "cells", "count",
                  (json_int_t)p->n_cells, "k", (json_int_t)p->joined.assemblies.k, "shared",
                  (json_int_t)vx_pooled_count(p, 2), "in_all", (json_int_t)vx_pooled_count(p, p->n),
                  "correlation", p->settings.correlation, "seed", (json_int_t)p->settings.seed,
                  "clock", (json_int_t)p->clock.source + 1);
    json = vx_json_with(json, "basis", vx_basis_to_json(&p->clock.header.basis));
    return vx_model_file_new(VX_POOLED, NULL, json);
}

void vx_pooled_close(vx_pooled *p)
{
    vx_assemblies_close(&p->joined.assemblies);
    vx_arena_free(&p->arena);
}
