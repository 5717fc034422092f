#include "pool/links.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>

#include "assemblies/chance.h"
#include "base/parallel.h"
#include "regressors/discoveries.h"
#include "regressors/shifts.h"

typedef struct {
    vx_shift_test test;
    vx_pieces pieces;
    float *products; /* of one pattern with those of a recording */
} workspace;

/* Each part has a place in the arrays for each recording after its own. */
typedef struct {
    vx_context *ctx;
    const vx_recording *recordings;
    size_t n;
    const vx_trace_basis *basis;
    float correlation;
    vx_link *links;
    float *p, *q;
    workspace *workspaces;

    size_t current;                 /* the recording whose parts are being linked */
    size_t first_part, first_place; /* of that */
} linker;

static size_t count_places(const vx_recording *recordings, size_t n)
{
    size_t n_places = 0;
    for (size_t i = 0; i < n; i++)
        n_places += recordings[i].k * (n - 1 - i);
    return n_places;
}

static void allocate_places(linker *l, vx_arena *arena, vx_arena *scratch, size_t n_places)
{
    l->links = VX_NEW(arena, vx_link, n_places);
    l->p = VX_NEW(scratch, float, n_places);
    l->q = VX_NEW(scratch, float, n_places);
}

static workspace *workspaces_new(vx_arena *arena, size_t n, const vx_trace_basis *basis)
{
    workspace *all = VX_NEW(arena, workspace, n);
    for (size_t i = 0; i < n; i++) {
        workspace w = {.test = vx_shift_test_new(arena, basis)};
        w.pieces.values = VX_NEW(arena, float, basis->d);
        w.products = VX_NEW(arena, float, VX_MAX_CLUSTERS);
        vx_charge(arena, i > 0 ? VX_THREAD_RESERVE : 0);
        if (all)
            all[i] = w;
    }
    return all;
}

static uint64_t workspace_memory(vx_context *ctx, size_t d)
{
    vx_arena dry = vx_arena_dry_run(ctx);
    workspaces_new(&dry, 1, &(vx_trace_basis){.d = d});
    return dry.bytes;
}

uint64_t vx_links_memory(vx_context *ctx, const vx_recording *recordings, size_t n, size_t d)
{
    vx_arena dry = vx_arena_dry_run(ctx);
    size_t n_places = count_places(recordings, n);
    allocate_places(&(linker){0}, &dry, &dry, n_places);
    return dry.bytes + vx_max(workspace_memory(ctx, d), vx_q_values_memory(n_places));
}

static size_t best_match(const vx_trace_basis *basis, const float *pattern,
                         const vx_recording *other, float *products)
{
    size_t best = 0;
    cblas_sgemv(CblasRowMajor, CblasNoTrans, (int)other->k, (int)basis->d, 1, other->patterns,
                (int)basis->stride, pattern, 1, 0, products, 1);
    for (size_t b = 1; b < other->k; b++)
        best = products[b] > products[best] ? b : best;
    return best;
}

/* One pattern is the regressor, and is shifted against the other. */
static vx_status link_part(void *arg, size_t a, size_t worker)
{
    const linker *l = arg;
    workspace *w = &l->workspaces[worker];
    const vx_recording *own = &l->recordings[l->current];
    const float *pattern = own->patterns + a * l->basis->stride;
    size_t place = l->first_place + a * (l->n - 1 - l->current), first = l->first_part + own->k;
    bool is_cut = false;
    for (const vx_recording *other = own + 1; other < l->recordings + l->n;
         first += other++->k, place++) {
        size_t b = best_match(l->basis, pattern, other, w->products);
        l->p[place] = NAN;
        if (other->k == 0 || !(w->products[b] >= l->correlation))
            continue;
        if (!is_cut)
            vx_pieces_cut(&w->test, pattern, &w->pieces);
        is_cut = true;
        l->links[place] = (vx_link){{(uint32_t)(l->first_part + a), (uint32_t)(first + b)},
                                    .correlation = w->products[b]};
        l->p[place] =
            (float)vx_shift_p(&w->test, &w->pieces, other->patterns + b * l->basis->stride);
    }
    vx_step_advance(l->ctx, 1);
    return vx_poll(l->ctx);
}

static vx_status link_all(linker *l, vx_arena *arena)
{
    size_t n_parts = 0, n_workers = vx_workers_within(l->ctx, vx_memory_left(l->ctx),
                                                      workspace_memory(l->ctx, l->basis->d));
    l->workspaces = workspaces_new(arena, n_workers, l->basis);
    VX_TRY(arena->status);
    for (size_t i = 0; i < l->n; i++)
        n_parts += l->recordings[i].k;
    vx_step_begin(l->ctx, "matching assemblies", vx_max(n_parts, 1));
    for (; l->current < l->n; l->current++) {
        size_t k = l->recordings[l->current].k;
        VX_TRY(vx_parallel(l->ctx, n_workers, k, link_part, l));
        l->first_part += k;
        l->first_place += k * (l->n - 1 - l->current);
    }
    return VOXCLUST_OK;
}

static int closest_first(const void *left, const void *right)
{
    const vx_link *a = left, *b = right;
    if (a->correlation != b->correlation)
        return a->correlation > b->correlation ? -1 : 1;
    size_t end = a->ends[0] == b->ends[0];
    return a->ends[end] < b->ends[end] ? -1 : 1;
}

/* Each link was the best of many pairs, so all pairs count as tests. */
static vx_status keep_significant(const linker *l, vx_links *found)
{
    size_t n_places = l->first_place;
    uint64_t n_untested = 0, n_before = 0;
    for (size_t i = 0; i < l->n; n_before += l->recordings[i++].k)
        n_untested += n_before * l->recordings[i].k;
    for (size_t place = 0; place < n_places; place++)
        n_untested -= isnan(l->p[place]) ? 0 : 1;
    VX_TRY(vx_q_values(l->ctx, l->p, n_places, n_untested, l->q));
    *found = (vx_links){.links = l->links};
    for (size_t place = 0; place < n_places; place++) {
        l->links[place].p = l->q[place];
        if (l->q[place] <= VX_SIGNIFICANCE)
            found->links[found->n++] = l->links[place];
    }
    qsort(found->links, found->n, sizeof *found->links, closest_first);
    return VOXCLUST_OK;
}

vx_status vx_links_find(vx_arena *arena, const vx_recording *recordings, size_t n,
                        const vx_trace_basis *basis, float correlation, vx_links *links)
{
    linker l = {arena->ctx, recordings, n, basis, .correlation = correlation};
    vx_arena scratch = vx_arena_new(l.ctx), threads = vx_arena_new(l.ctx);
    allocate_places(&l, arena, &scratch, count_places(recordings, n));
    vx_status status = arena->status != VOXCLUST_OK ? arena->status : scratch.status;
    if (status == VOXCLUST_OK)
        status = link_all(&l, &threads);
    vx_arena_free(&threads);
    if (status == VOXCLUST_OK)
        status = keep_significant(&l, links);
    vx_arena_free(&scratch);
    return status;
}
