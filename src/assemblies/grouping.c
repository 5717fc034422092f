#include "assemblies/grouping.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { TILE = 256, ROUNDS = 2, RESHAPING_STEPS = 4 };

/* A cell's part in a pattern must stand this far above its noise. */
#define MEMBER_Z 4.0F

/* Two patterns with this correlation are one, unless a cell needs more to join. */
#define ALIKE 0.7F

vx_grouping vx_grouping_new(vx_arena *arena, size_t n_cells, size_t stride)
{
    vx_grouping p = {.ctx = arena->ctx, .work_size = TILE * TILE + stride, .n_workers = 1};
    p.most = vx_min(n_cells / VX_LEAST_WITNESSES, VX_MAX_CLUSTERS);
    p.groups = VX_NEW(arena, vx_group, p.most + 2);
    p.patterns = VX_NEW(arena, float, (p.most + 2) * stride);
    p.memberships = VX_NEW(arena, vx_membership, n_cells);
    p.likeness = VX_NEW(arena, float, p.most);
    p.buffer = vx_result_buffer_new(arena, vx_round_up(n_cells, TILE) * sizeof(vx_membership));
    if (!arena->is_dry_run)
        p.n_workers =
            vx_workers_within(p.ctx, vx_memory_left(p.ctx), p.work_size * sizeof(float) + VX_KIB);
    p.work = VX_NEW(arena, float, p.n_workers *p.work_size);
    vx_charge(arena, p.n_workers * VX_THREAD_RESERVE);
    for (size_t g = 0; p.work && g < p.most + 2; g++)
        p.groups[g].pattern = p.patterns + g * stride;
    return p;
}

/* ---- Cells to groups ---- */

typedef struct {
    const vx_grouping *grouping;
    vx_membership *memberships;
} assignment;

/* A cell must follow the rest of the group, clear of its own noise and in more than one event. */
static void consider(const vx_grouping *p, size_t unit, size_t g, float *pattern,
                     vx_membership *best)
{
    const vx_population *population = p->population;
    const vx_unit *u = &population->units[unit];
    const float *trace = vx_unit_trace(population, unit);
    int d = (int)population->d;
    if (!vx_group_pattern_for(&p->groups[g], population, unit, pattern))
        return;
    float product = cblas_sdot(d, trace, 1, pattern, 1), correlation = product / u->fidelity;
    if (correlation >= p->correlation && correlation > best->correlation &&
        product * u->length > MEMBER_Z * sqrtf(cblas_sdot(d, pattern, 1, pattern, 1)) &&
        vx_correlation_beyond_event(trace, pattern, population->d) >
            p->correlation / 2 * u->fidelity)
        *best = (vx_membership){(uint32_t)g + 1, correlation};
}

static vx_status assign_tile(void *arg, size_t item, size_t worker, void *result)
{
    const vx_grouping *p = ((assignment *)arg)->grouping;
    const vx_population *population = p->population;
    size_t first = item * TILE, n = vx_min(TILE, population->n - first);
    int stride = (int)population->stride;
    float *products = p->work + worker * p->work_size, *pattern = products + TILE * TILE;
    vx_membership *best = result;
    for (size_t first_group = 0; first_group < p->k; first_group += TILE) {
        size_t k = vx_min(TILE, p->k - first_group);
        cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)n, (int)k, (int)population->d, 1,
                    vx_unit_trace(population, first), stride, p->groups[first_group].pattern,
                    stride, 0, products, (int)k);
        for (size_t i = 0; i < n; i++) {
            /* Leaving a cell's neighbours out seldom raises its correlation, and never by much. */
            float hopeful = 0.9F * p->correlation * population->units[first + i].fidelity;
            for (size_t g = 0; g < k; g++)
                if (products[i * k + g] > hopeful)
                    consider(p, first + i, first_group + g, pattern, &best[i]);
        }
    }
    return VOXCLUST_OK;
}

static vx_status keep_tile(void *arg, size_t item, const void *result)
{
    const assignment *a = arg;
    size_t n = vx_min(TILE, a->grouping->population->n - item * TILE);
    memcpy(a->memberships + item * TILE, result, n * sizeof(vx_membership));
    return VOXCLUST_OK;
}

static void form(const vx_grouping *p, vx_group *group)
{
    vx_group_form(group, p->population, p->correlation);
}

vx_status vx_grouping_assign(vx_grouping *p, vx_membership *memberships)
{
    for (size_t g = 0; g < p->k; g++)
        form(p, &p->groups[g]);
    const vx_mapreduce loop = {.n_items = vx_div_up(p->population->n, TILE),
                               .n_workers = p->n_workers,
                               .result_size = TILE * sizeof(vx_membership),
                               .arg = &(assignment){p, memberships},
                               .task = assign_tile,
                               .merge = keep_tile};
    return vx_mapreduce_run(p->ctx, &loop, p->buffer);
}

/* Assigns the cells, and makes the groups of those that came. */
static vx_status regroup(vx_grouping *p)
{
    VX_TRY(vx_grouping_assign(p, p->memberships));
    for (size_t g = 0; g < p->k; g++)
        vx_group_empty(&p->groups[g]);
    for (uint32_t unit = 0; unit < p->population->n; unit++)
        if (p->memberships[unit].group > 0)
            vx_group_add(&p->groups[p->memberships[unit].group - 1], p->population, unit);
    for (size_t g = 0; g < p->k; g++)
        form(p, &p->groups[g]);
    return VOXCLUST_OK;
}

/* ---- Founding, dropping and splitting groups ---- */

double vx_grouping_p(const vx_grouping *p, const vx_group *group, const vx_chance *chance)
{
    float own = vx_group_strength(group, p->population, p->work);
    return vx_chance_p(chance, fminf(own, group->core_strength));
}

static bool is_significant(const vx_grouping *p, const vx_group *group, const vx_chance *chance)
{
    return vx_grouping_p(p, group, chance) <= VX_SIGNIFICANCE;
}

/* The likeness must rest on more than one event. */
static bool are_alike(const vx_grouping *p, const vx_group *a, const vx_group *b, float likeness)
{
    size_t d = p->population->d;
    return likeness > fmaxf(p->correlation, ALIKE) &&
           vx_correlation_beyond_event(a->pattern, memcpy(p->work, b->pattern, d * sizeof(float)),
                                       d) > p->correlation / 2;
}

static bool is_new(const vx_grouping *p, const vx_group *group)
{
    if (p->k > 0)
        cblas_sgemv(CblasRowMajor, CblasNoTrans, (int)p->k, (int)p->population->d, 1, p->patterns,
                    (int)p->population->stride, group->pattern, 1, 0, p->likeness, 1);
    for (size_t g = 0; g < p->k; g++)
        if (are_alike(p, group, &p->groups[g], p->likeness[g]))
            return false;
    return true;
}

static void put(vx_grouping *p, size_t g, const vx_group *group)
{
    float *pattern = p->groups[g].pattern;
    memmove(pattern, group->pattern, p->population->stride * sizeof *pattern);
    p->groups[g] = *group;
    p->groups[g].pattern = pattern;
}

static vx_status seed_groups(vx_grouping *p, const vx_survey *survey)
{
    vx_group *trial = &p->groups[p->most];
    for (const vx_core *core = survey->cores; core < survey->cores + survey->n_cores; core++) {
        if (p->k == p->most || vx_chance_p(&survey->chance, core->strength) > VX_SIGNIFICANCE)
            break;
        VX_TRY(vx_poll(p->ctx));
        vx_group_empty(trial);
        for (size_t i = 0; i < core->n; i++)
            if (p->memberships[core->units[i]].group == 0)
                vx_group_add(trial, p->population, core->units[i]);
        if (trial->n_witnesses < vx_max(VX_LEAST_WITNESSES, core->n / 2))
            continue;
        trial->core_strength = core->strength;
        form(p, trial);
        if (!is_new(p, trial))
            continue;
        put(p, p->k++, trial);
        for (size_t w = 0; w < trial->n_witnesses; w++)
            p->memberships[trial->witnesses[w]].group = (uint32_t)p->k;
    }
    return VOXCLUST_OK;
}

/* Drops each group that is like an earlier one, and each that chance explains unless `chance` is
 * NULL. The memberships then mean nothing, if it dropped any. */
static vx_status prune(vx_grouping *p, const vx_chance *chance)
{
    size_t n = p->k;
    p->k = 0;
    for (const vx_group *group = p->groups; group < p->groups + n; group++) {
        VX_TRY(vx_poll(p->ctx));
        if (group->n_witnesses >= VX_LEAST_WITNESSES && is_new(p, group) &&
            (!chance || is_significant(p, group, chance)))
            put(p, p->k++, group);
    }
    return VOXCLUST_OK;
}

/* Two assemblies that share an event or two may have grown as one. */
static vx_status split(vx_grouping *p, const vx_chance *chance)
{
    vx_group *halves = &p->groups[p->most];
    for (size_t g = 0, n = p->k; g < n && p->k < p->most; g++) {
        VX_TRY(vx_poll(p->ctx));
        vx_group_bisect(&p->groups[g], p->population, halves, p->work);
        halves[0].core_strength = halves[1].core_strength = p->groups[g].core_strength;
        form(p, &halves[0]);
        form(p, &halves[1]);
        float likeness =
            cblas_sdot((int)p->population->d, halves[0].pattern, 1, halves[1].pattern, 1);
        if (!are_alike(p, &halves[0], &halves[1], likeness) &&
            is_significant(p, &halves[0], chance) && is_significant(p, &halves[1], chance)) {
            put(p, g, &halves[0]);
            put(p, p->k++, &halves[1]);
        }
    }
    return VOXCLUST_OK;
}

/* Ends with only significant groups, and with memberships that match them. */
static vx_status refine(vx_grouping *p, const vx_chance *chance)
{
    for (size_t step = 0; step < RESHAPING_STEPS; step++) {
        VX_TRY(regroup(p));
        VX_TRY(prune(p, step > 0 ? chance : NULL));
        VX_TRY(split(p, chance));
        vx_step_advance(p->ctx, 1);
    }
    for (size_t before = SIZE_MAX; p->k < before;) {
        before = p->k;
        VX_TRY(regroup(p));
        VX_TRY(prune(p, chance));
    }
    return VOXCLUST_OK;
}

/* A second round takes up the cores that the first took for a group's, but that it left free. */
vx_status vx_grouping_find(vx_grouping *p, const vx_survey *survey)
{
    vx_step_begin(p->ctx, "forming assemblies", ROUNDS * RESHAPING_STEPS);
    for (size_t round = 0; round < ROUNDS; round++) {
        VX_TRY(seed_groups(p, survey));
        VX_TRY(refine(p, &survey->chance));
    }
    if (p->k == VX_MAX_CLUSTERS)
        vx_warn(p->ctx, "only the strongest %s assemblies are kept", vx_grouped(p->k).text);
    return VOXCLUST_OK;
}
