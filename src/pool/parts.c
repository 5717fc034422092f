#include "pool/parts.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "assemblies/group.h"
#include "assemblies/shared.h"

typedef struct {
    vx_population population;
    double *sample;
    vx_group *groups;
    float *spare;
} workspace;

void vx_parts_allocate(vx_arena *arena, vx_recording *r, size_t stride)
{
    r->labels = VX_NEW(arena, uint32_t, r->n_cells);
    r->parts = VX_NEW(arena, vx_part, r->k);
    r->patterns = VX_NEW(arena, float, r->k *stride);
    r->activity = VX_NEW(arena, float, r->k *stride);
}

static workspace workspace_new(vx_arena *arena, size_t n_cells, size_t d)
{
    workspace w = {.population = vx_population_new(arena, n_cells, d)};
    w.sample = VX_NEW(arena, double, VX_SHARED_SAMPLE);
    w.groups = VX_NEW(arena, vx_group, vx_min(n_cells, VX_MAX_CLUSTERS));
    w.spare = VX_NEW(arena, float, w.population.stride);
    return w;
}

uint64_t vx_parts_memory(vx_context *ctx, size_t n_cells, size_t d)
{
    vx_arena dry = vx_arena_dry_run(ctx);
    workspace_new(&dry, n_cells, d);
    return dry.bytes;
}

/* From the values that no gap has emptied, as a population has them, to a trace. */
static void spread_out(const vx_population *population, const float *live, float *trace)
{
    memset(trace, 0, population->stride * sizeof *trace);
    for (size_t j = 0; j < population->n_live; j++)
        trace[population->live[j]] = live[j];
    vx_trace_remove_drift(&population->cells->basis, trace);
}

static void form_patterns(workspace *w, float correlation, vx_recording *r)
{
    const vx_population *population = &w->population;
    for (uint32_t unit = 0; unit < population->n; unit++) {
        uint32_t label = r->labels[population->units[unit].cell];
        if (label > 0)
            vx_group_add(&w->groups[label - 1], population, unit);
    }
    for (size_t a = 0; a < r->k; a++) {
        float *pattern = r->patterns + a * population->stride;
        w->groups[a].pattern = w->spare;
        vx_group_form(&w->groups[a], population, correlation);
        spread_out(population, w->spare, pattern);
    }
}

/* What all cells of one recording have in common says nothing of any assembly. */
static void form_activity(const workspace *w, const vx_cells *cells, vx_recording *r)
{
    int d = (int)cells->basis.d;
    size_t stride = cells->basis.stride;
    for (size_t i = 0; i < cells->n; i++) {
        if (r->labels[i] == 0)
            continue;
        size_t a = r->labels[i] - 1;
        float share = 1 / (float)r->parts[a].own.n_cells;
        r->parts[a].level += share * cells->cells[i].level;
        cblas_saxpy(d, share * cells->cells[i].gain, vx_cell_trace(cells, i), 1,
                    r->activity + a * stride, 1);
    }
    spread_out(&w->population, w->population.shared, w->spare);
    for (float *activity = r->activity; activity < r->activity + r->k * stride; activity += stride)
        cblas_saxpy(d, -cblas_sdot(d, activity, 1, w->spare, 1), w->spare, 1, activity, 1);
}

static vx_status form(vx_arena *scratch, const vx_cells *cells, float correlation, vx_recording *r)
{
    workspace w = workspace_new(scratch, cells->n, cells->basis.d);
    VX_TRY(scratch->status);
    VX_TRY(vx_population_enrol(scratch->ctx, &w.population, cells));
    VX_TRY(vx_remove_shared_signal(scratch->ctx, &w.population, w.sample, &r->common));
    form_patterns(&w, correlation, r);
    form_activity(&w, cells, r);
    return VOXCLUST_OK;
}

vx_status vx_parts_form(vx_arena *arena, const vx_cells *cells, const vx_assemblies *assemblies,
                        float correlation, vx_recording *r)
{
    r->k = assemblies->k;
    vx_parts_allocate(arena, r, cells->basis.stride);
    VX_TRY(arena->status);
    if (r->k == 0)
        return VOXCLUST_OK;
    memcpy(r->labels, assemblies->labels, r->n_cells * sizeof *r->labels);
    for (size_t a = 0; a < r->k; a++)
        r->parts[a] = (vx_part){.own = assemblies->assemblies[a], .agreement = NAN};
    vx_arena scratch = vx_arena_new(arena->ctx);
    vx_status status = form(&scratch, cells, correlation, r);
    vx_arena_free(&scratch);
    return status;
}
