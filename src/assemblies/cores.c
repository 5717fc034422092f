#include "assemblies/cores.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"

enum { TILE = 512, AHEAD = 2, MOST_LINKS = VX_MOST_WITNESSES - 1 };

/* A link must stand this many standard deviations above the correlation of noise. */
#define LINK_Z 3.0F

typedef struct {
    float correlation; /* not corrected, so that bright cells rank first */
    uint32_t unit;
} link;

/* A seed's best links. They pile up, and the worse half is dropped when the room is full. */
typedef struct vx_links {
    uint32_t seed, n;
    uint32_t n_close; /* links, kept or not, that leave no doubt */
    float floor;      /* below which none is kept */
    link best[2 * MOST_LINKS];
} links;

typedef struct {
    const vx_kernels *kernels;
    vx_core_search *search;
    const vx_population *population;
    vx_seeds seeds;
    float linked, close; /* corrected correlations */
    float above_noise;   /* an uncorrected one */
} job;

vx_core_search vx_core_search_new(vx_arena *arena, size_t n_cells, size_t stride)
{
    size_t n_seeds = vx_min(n_cells, VX_SEED_BLOCK), tile = vx_min(n_cells, TILE);
    vx_core_search search;
    search.links = VX_NEW(arena, links, n_seeds);
    search.seeds = VX_NEW(arena, float, n_seeds *stride);
    search.tile = VX_NEW(arena, float, tile *stride);
    search.products = VX_NEW(arena, float, n_seeds *tile);
    search.sum = VX_NEW(arena, float, stride);
    search.cores = VX_NEW(arena, vx_core, n_seeds);
    return search;
}

/* ---- Shifts ---- */

static size_t shift_of(const job *j, size_t unit)
{
    return j->seeds.is_shifted ? vx_hash(j->seeds.order, unit) % j->population->d : 0;
}

static float *copy_shifted(const job *j, size_t unit, float *rows, size_t row)
{
    size_t d = j->population->d, shift = shift_of(j, unit);
    const float *trace = vx_unit_trace(j->population, unit);
    float *copy = rows + row * j->population->stride;
    memcpy(copy + shift, trace, (d - shift) * sizeof *trace);
    memcpy(copy, trace + d - shift, shift * sizeof *trace);
    return copy;
}

/* Some cells of a large assembly are bound to draw like shifts. What they then have in common is
 * not chance, and would hide the small assemblies. */
static bool were_not_parted(const job *j, size_t a, size_t b, size_t lag)
{
    const vx_population *p = j->population;
    return j->seeds.is_shifted && vx_min(lag, p->d - lag) <= p->d / 32 &&
           cblas_sdot((int)p->d, vx_unit_trace(p, a), 1, vx_unit_trace(p, b), 1) >
               j->linked * p->units[a].fidelity * p->units[b].fidelity;
}

/* ---- Links ---- */

static int best_first(const void *left, const void *right)
{
    const link *a = left, *b = right;
    if (a->correlation != b->correlation)
        return a->correlation > b->correlation ? -1 : 1;
    return a->unit < b->unit ? -1 : 1;
}

static void keep_best(links *l)
{
    qsort(l->best, l->n, sizeof *l->best, best_first);
    if (l->n >= MOST_LINKS) {
        l->n = MOST_LINKS;
        l->floor = l->best[MOST_LINKS - 1].correlation;
    }
}

static void note_links(const job *j, links *l, const float *products, size_t first, size_t n)
{
    const vx_unit *units = j->population->units;
    const float own = units[l->seed].fidelity;
    uint32_t places[TILE];
    size_t n_above = j->kernels->above(products, n, j->above_noise, places);
    for (const uint32_t *place = places; place < places + n_above; place++) {
        size_t i = *place;
        float ceiling = own * units[first + i].fidelity;
        l->n_close += products[i] > j->close * ceiling;
        if (products[i] <= j->linked * ceiling || products[i] <= l->floor || first + i == l->seed)
            continue;
        l->best[l->n++] = (link){products[i], (uint32_t)(first + i)};
        if (l->n == VX_COUNT(l->best))
            keep_best(l);
    }
}

static void link_tile(const job *j, size_t first, size_t n)
{
    const vx_population *p = j->population;
    vx_core_search *s = j->search;
    for (size_t i = 0; i < n; i++)
        copy_shifted(j, first + i, s->tile, i);
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)j->seeds.n, (int)n, (int)p->d, 1,
                s->seeds, (int)p->stride, s->tile, (int)p->stride, 0, s->products, (int)n);
    for (size_t i = 0; i < j->seeds.n; i++)
        note_links(j, &s->links[i], s->products + i * n, first, n);
}

/* ---- Cores ---- */

typedef struct {
    uint32_t unit, shift;
    const float *trace;
} member;

/* Links lie anywhere in memory, so their traces are asked for early. */
static void fetch(const vx_population *p, size_t unit)
{
    for (size_t at = 0; at < p->d; at += VX_TRACE_ALIGNMENT)
        __builtin_prefetch(vx_unit_trace(p, unit) + at);
    __builtin_prefetch(&p->units[unit]);
}

/* Takes the seed, and then each link whose mean correlation with those before it is a link's. */
static size_t grow(const job *j, const links *l, member *members)
{
    const vx_population *p = j->population;
    float *sum = memset(j->search->sum, 0, p->d * sizeof *sum), weight = 0;
    size_t n = 0;
    for (size_t i = 0; i <= l->n; i++) {
        uint32_t unit = i == 0 ? l->seed : l->best[i - 1].unit;
        if (i + AHEAD < l->n)
            fetch(p, l->best[i + AHEAD].unit);
        const float *trace = copy_shifted(j, unit, j->search->tile, n);
        float fidelity = p->units[unit].fidelity;
        if (cblas_sdot((int)p->d, trace, 1, sum, 1) < j->linked * fidelity * weight)
            continue;
        cblas_saxpy((int)p->d, fidelity, trace, 1, sum, 1);
        weight += fidelity * fidelity;
        members[n++] = (member){unit, (uint32_t)shift_of(j, unit), trace};
    }
    return n;
}

static int by_unit(const void *left, const void *right)
{
    return ((const member *)left)->unit < ((const member *)right)->unit ? -1 : 1;
}

static bool are_independent(const job *j, const member *a, const member *b)
{
    size_t lag = vx_max(a->shift, b->shift) - vx_min(a->shift, b->shift);
    return !vx_are_neighbours(j->population, a->unit, b->unit) &&
           !were_not_parted(j, a->unit, b->unit, lag);
}

/* Sorts the members. */
static vx_core core_of(const job *j, member *members, size_t n_members)
{
    const member *witnesses[VX_MOST_WITNESSES];
    const float *traces[VX_MOST_WITNESSES];
    vx_core core = {0};
    size_t n = 0;
    qsort(members, n_members, sizeof *members, by_unit);
    for (const member *m = members; m < members + n_members; m++) {
        size_t w = 0;
        while (w < n && are_independent(j, m, witnesses[w]))
            w++;
        if (w < n)
            continue;
        witnesses[n] = m;
        traces[n++] = m->trace;
        if (core.n < VX_CORE_SIZE)
            core.units[core.n++] = m->unit;
    }
    if (!vx_are_huddled(j->population, core.units, core.n))
        core.strength = vx_strength(traces, n, j->population->d, j->search->sum);
    return core;
}

static vx_core best_core(const job *j, links *l)
{
    member members[VX_MOST_WITNESSES];
    vx_core best = {0};
    keep_best(l);
    size_t n = l->n + 1 >= VX_LEAST_WITNESSES ? grow(j, l, members) : 0;
    for (size_t size = VX_LEAST_WITNESSES; size <= n; size = vx_min(size + (size + 1) / 2, n)) {
        vx_core core = core_of(j, members, size);
        if (size == VX_MOST_WITNESSES) /* they stand for all that found no room */
            core.strength *= fmaxf((float)l->n_close / VX_MOST_WITNESSES, 1);
        best = core.strength > best.strength ? core : best;
        if (size == n)
            break;
    }
    return best;
}

vx_status vx_find_cores(vx_context *ctx, vx_core_search *search, const vx_population *population,
                        float correlation, vx_seeds seeds)
{
    /* Two cells that just belong to an assembly have the square of its correlation. */
    job j = {.kernels = ctx->kernels, .search = search, .population = population, .seeds = seeds};
    j.linked = correlation * correlation;
    j.close = (1 + j.linked) / 2;
    j.above_noise = fminf(LINK_Z / sqrtf(population->rank), j.linked);
    for (size_t i = 0; i < seeds.n; i++) {
        links *l = &search->links[i];
        l->seed = (uint32_t)vx_shuffled(seeds.order, population->n, seeds.first + i);
        l->n = l->n_close = 0;
        l->floor = 0;
        copy_shifted(&j, l->seed, search->seeds, i);
    }
    for (size_t first = 0; first < population->n; first += TILE) {
        VX_TRY(vx_poll(ctx));
        link_tile(&j, first, vx_min(TILE, population->n - first));
    }
    for (size_t i = 0; i < seeds.n; i++) {
        VX_TRY(vx_poll(ctx));
        search->cores[i] = best_core(&j, &search->links[i]);
    }
    return VOXCLUST_OK;
}
