#include "assemblies/assemblies.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>

#include "assemblies/shared.h"
#include "assemblies/stability.h"

/* With fewer, little is left of half a trace once its largest event is taken out. */
enum { LEAST_DIMENSIONS = 12 };

typedef struct {
    uint32_t n_cells, group;
} ranked;

typedef struct {
    vx_population population;
    vx_survey *survey;
    double *sample; /* for the shared signal */

    /* These take the memory that the survey's threads have left. */
    vx_stability stability;
    ranked *order;     /* the groups, the largest first */
    uint32_t *numbers; /* each group's assembly; both from 1 */
    vx_grouping grouping;
} workspace;

static void allocate_survey(workspace *w, vx_arena *arena, size_t n_cells, size_t d)
{
    w->population = vx_population_new(arena, n_cells, d);
    w->survey = vx_survey_new(arena, n_cells);
    w->sample = VX_NEW(arena, double, VX_SHARED_SAMPLE);
}

static void allocate_grouping(workspace *w, vx_arena *arena, size_t n_cells)
{
    w->stability = vx_stability_new(arena, n_cells);
    w->order = VX_NEW(arena, ranked, VX_MAX_CLUSTERS);
    w->numbers = VX_NEW(arena, uint32_t, VX_MAX_CLUSTERS + 1);
    w->grouping = vx_grouping_new(arena, n_cells, w->population.stride);
}

static void allocate_labels(vx_assemblies *a, size_t n_cells)
{
    a->labels = VX_NEW(&a->arena, uint32_t, n_cells);
    a->correlation = VX_NEW(&a->arena, float, n_cells);
}

void vx_assemblies_allocate(vx_assemblies *a, size_t k, size_t stride)
{
    a->assemblies = VX_NEW(&a->arena, vx_assembly, k);
    a->activity = VX_NEW(&a->arena, float, k *stride);
    a->levels = VX_NEW(&a->arena, float, k);
}

/* What the results take, for as many assemblies as there could be. */
static uint64_t most_for_assemblies(vx_context *ctx, size_t n_cells, size_t stride)
{
    vx_assemblies a = {.arena = vx_arena_dry_run(ctx)};
    vx_assemblies_allocate(&a, vx_min(n_cells / VX_LEAST_WITNESSES, VX_MAX_CLUSTERS), stride);
    return a.arena.bytes;
}

uint64_t vx_find_assemblies_memory(vx_context *ctx, size_t n_cells, size_t d)
{
    workspace w;
    vx_assemblies a = {.arena = vx_arena_dry_run(ctx)};
    vx_arena later = vx_arena_dry_run(ctx);
    allocate_labels(&a, n_cells);
    allocate_survey(&w, &a.arena, n_cells, d);
    allocate_grouping(&w, &later, n_cells);
    vx_charge(&later, most_for_assemblies(ctx, n_cells, w.population.stride));
    return vx_add(a.arena.bytes,
                  vx_max(later.bytes, vx_survey_memory(ctx, n_cells, w.population.stride)));
}

/* ---- The results ---- */

static int largest_first(const void *left, const void *right)
{
    const ranked *a = left, *b = right;
    if (a->n_cells != b->n_cells)
        return a->n_cells > b->n_cells ? -1 : 1;
    return a->group < b->group ? -1 : 1;
}

static void number_groups(workspace *w, vx_assemblies *a)
{
    const vx_grouping *p = &w->grouping;
    a->k = p->k;
    for (uint32_t g = 0; g < a->k; g++)
        w->order[g] = (ranked){(uint32_t)p->groups[g].n_members, g};
    qsort(w->order, a->k, sizeof *w->order, largest_first);
    for (uint32_t i = 0; i < a->k; i++) {
        const vx_group *group = &p->groups[w->order[i].group];
        w->numbers[w->order[i].group + 1] = i + 1;
        a->assemblies[i] = (vx_assembly){.n_cells = group->n_members,
                                         .coherence = fminf(group->coherence, 1),
                                         .p = vx_grouping_p(p, group, &w->survey->chance)};
    }
}

static void label_cells(const workspace *w, const vx_cells *cells, vx_assemblies *a)
{
    for (size_t unit = 0; unit < w->population.n; unit++) {
        vx_membership membership = w->grouping.memberships[unit];
        if (membership.group == 0)
            continue;
        size_t cell = w->population.units[unit].cell;
        a->labels[cell] = w->numbers[membership.group];
        a->correlation[cell] = fminf(membership.correlation, 1);
        size_t i = a->labels[cell] - 1;
        float share = 1 / (float)a->assemblies[i].n_cells;
        a->levels[i] += share * cells->cells[cell].level;
        cblas_saxpy((int)cells->basis.d, share * cells->cells[cell].gain,
                    vx_cell_trace(cells, cell), 1, a->activity + i * cells->basis.stride, 1);
    }
}

/* ---- The steps ---- */

static vx_status form_assemblies(workspace *w, vx_arena *arena, float correlation, vx_assemblies *a)
{
    const vx_cells *cells = w->population.cells;
    vx_arena kept_back = vx_arena_new(arena->ctx); /* from the grouping's threads */
    vx_charge(&kept_back, most_for_assemblies(arena->ctx, cells->n, cells->basis.stride));
    allocate_grouping(w, arena, w->population.n);
    vx_arena_free(&kept_back);
    VX_TRY(kept_back.status);
    VX_TRY(arena->status);
    w->grouping.population = &w->population;
    w->grouping.correlation = correlation;
    VX_TRY(vx_grouping_find(&w->grouping, w->survey));
    if (w->grouping.k == 0)
        return VOXCLUST_OK;

    vx_assemblies_allocate(a, w->grouping.k, cells->basis.stride);
    VX_TRY(a->arena.status);
    number_groups(w, a);
    label_cells(w, cells, a);
    VX_TRY(vx_stability_measure(&w->stability, &w->grouping, &w->population));
    for (size_t i = 0; i < a->k; i++)
        a->assemblies[i].stability = vx_stability_of(&w->stability, w->order[i].group);
    return VOXCLUST_OK;
}

/* A sample has a share of every assembly. The cells with the most signal would lack the dim ones.
 */
static vx_status survey(vx_context *ctx, workspace *w, const vx_assembly_settings *settings,
                        const vx_folder *folder)
{
    const vx_population *all = &w->population;
    float correlation = (float)settings->correlation;
    size_t n = settings->most_surveyed;
    if (n == 0 || n >= all->n)
        return vx_survey_run(ctx, w->survey, all, correlation, settings->seed, folder);
    vx_arena arena = vx_arena_new(ctx);
    vx_population sample = vx_population_sample(&arena, all, n);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK)
        status = vx_survey_run(ctx, w->survey, &sample, correlation, settings->seed, folder);
    for (vx_core *core = w->survey->cores; core < w->survey->cores + w->survey->n_cores; core++)
        for (size_t i = 0; i < core->n; i++)
            core->units[i] = (uint32_t)(core->units[i] * all->n / n);
    vx_arena_free(&arena);
    return status;
}

static vx_status find(vx_arena *arena, const vx_cells *cells, const vx_assembly_settings *settings,
                      const vx_folder *folder, vx_assemblies *a)
{
    vx_context *ctx = arena->ctx;
    workspace w;
    allocate_survey(&w, arena, cells->n, cells->basis.d);
    VX_TRY(arena->status);
    VX_TRY(vx_population_enrol(ctx, &w.population, cells));
    if (w.population.n < VX_LEAST_WITNESSES)
        return VOXCLUST_OK;
    if (w.population.n_live < LEAST_DIMENSIONS)
        return VX_BAD_INPUT(ctx,
                            "gaps in time leave only %zu of the %zu basis functions, too few to "
                            "tell assemblies from chance; use a larger --basis",
                            w.population.n_live, cells->basis.d);
    VX_TRY(vx_remove_shared_signal(ctx, &w.population, w.sample, &a->common));
    VX_TRY(survey(ctx, &w, settings, folder));
    a->n_shifts = w.survey->chance.n_shifts;
    return form_assemblies(&w, arena, (float)settings->correlation, a);
}

vx_status vx_find_assemblies(const vx_cells *cells, const vx_assembly_settings *settings,
                             const vx_folder *folder, vx_assemblies *assemblies)
{
    vx_context *ctx = cells->arena.ctx;
    *assemblies = (vx_assemblies){.arena = vx_arena_new(ctx)};
    VX_TRY(vx_memory_require(ctx, vx_find_assemblies_memory(ctx, cells->n, cells->basis.d)));
    allocate_labels(assemblies, cells->n);
    VX_TRY(assemblies->arena.status);
    for (size_t i = 0; i < cells->n; i++)
        assemblies->correlation[i] = NAN;
    vx_arena arena = vx_arena_new(ctx);
    vx_status status = find(&arena, cells, settings, folder, assemblies);
    vx_arena_free(&arena);
    return status;
}

vx_status vx_assembly_settings_check(vx_context *ctx, const vx_assembly_settings *settings)
{
    if (!(settings->correlation > 0 && settings->correlation < 1))
        return VX_BAD_USAGE(ctx, "--correlation takes a number above 0 and below 1");
    return VOXCLUST_OK;
}

void vx_assemblies_coefficients(const vx_assemblies *assemblies, const vx_trace_basis *basis,
                                double *activity)
{
    double *work = activity + assemblies->k * basis->d;
    for (size_t a = 0; a < assemblies->k; a++, activity += basis->d) {
        vx_trace_to_coefficients(basis, assemblies->activity + a * basis->stride, work, activity);
        cblas_daxpy((int)basis->d, assemblies->levels[a], basis->plan.level, 1, activity, 1);
    }
}

void vx_assemblies_close(vx_assemblies *assemblies)
{
    vx_arena_free(&assemblies->arena);
}
