#include "pool/joining.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A part, in a list of those of its group by rising recording. */
typedef struct member {
    size_t recording, number; /* the second is the part's, within the first */
    vx_part *part;
    const float *pattern, *activity;
    struct group *group;
    struct member *next;
} member;

typedef struct group {
    member *first;
    size_t n; /* 0 once it is part of another */
    uint64_t n_cells;
    float p;
    float *sum; /* of the patterns */
} group;

typedef struct {
    size_t n, stride;
    member *members;
    group *groups;
    float *sums;
} joiner;

static joiner joiner_new(vx_arena *arena, const vx_recording *recordings, size_t n, size_t stride)
{
    joiner j = {.stride = stride};
    for (size_t i = 0; i < n; i++)
        j.n += recordings[i].k;
    j.members = VX_NEW(arena, member, j.n);
    j.groups = VX_NEW(arena, group, j.n);
    j.sums = VX_NEW(arena, float, j.n *stride);
    return j;
}

/* Gives room for the places of all parts. */
static struct vx_part_place *allocate_joined(vx_joined *joined, size_t k, const joiner *j)
{
    vx_assemblies_allocate(&joined->assemblies, k, j->stride);
    joined->sharing = VX_NEW(&joined->assemblies.arena, vx_sharing, k);
    return VX_NEW(&joined->assemblies.arena, struct vx_part_place, j->n);
}

uint64_t vx_joining_memory(vx_context *ctx, const vx_recording *recordings, size_t n, size_t stride)
{
    vx_joined dry = {.assemblies.arena = vx_arena_dry_run(ctx)};
    joiner j = joiner_new(&dry.assemblies.arena, recordings, n, stride);
    allocate_joined(&dry, j.n, &j);
    return dry.assemblies.arena.bytes;
}

static void start_apart(joiner *j, const vx_recording *recordings, size_t n)
{
    for (size_t i = 0, at = 0; i < n; i++) {
        const vx_recording *r = &recordings[i];
        for (size_t a = 0; a < r->k; a++, at++) {
            member *m = &j->members[at];
            *m = (member){i,
                          a,
                          &r->parts[a],
                          r->patterns + a * j->stride,
                          r->activity + a * j->stride,
                          .group = &j->groups[at]};
            *m->group = (group){m, 1, m->part->own.n_cells, NAN, j->sums + at * j->stride};
            memcpy(m->group->sum, m->pattern, j->stride * sizeof *m->pattern);
        }
    }
}

/* ---- Joining ---- */

static bool share_a_recording(const member *a, const member *b)
{
    while (a && b && a->recording != b->recording) {
        if (a->recording < b->recording)
            a = a->next;
        else
            b = b->next;
    }
    return a && b;
}

static void absorb(group *a, group *b, size_t stride)
{
    member **at = &a->first;
    for (member *m = b->first, *next; m; m = next) {
        while (*at && (*at)->recording < m->recording)
            at = &(*at)->next;
        next = m->next;
        m->next = *at;
        m->group = a;
        *at = m;
    }
    cblas_saxpy((int)stride, 1, b->sum, 1, a->sum, 1);
    a->n += b->n;
    a->n_cells += b->n_cells;
    a->p = fmaxf(a->p, b->p);
    b->n = 0;
}

static void follow(const joiner *j, const vx_link *link, float correlation)
{
    group *a = j->members[link->ends[0]].group, *b = j->members[link->ends[1]].group;
    if (share_a_recording(a->first, b->first) ||
        cblas_sdot((int)j->stride, a->sum, 1, b->sum, 1) < correlation * (float)(a->n * b->n))
        return;
    absorb(a, b, j->stride);
    a->p = fmaxf(a->p, link->p);
}

/* ---- The result ---- */

static int most_shared_first(const void *left, const void *right)
{
    const group *a = left, *b = right;
    if (a->n != b->n)
        return a->n > b->n ? -1 : 1;
    if (a->n_cells != b->n_cells)
        return a->n_cells > b->n_cells ? -1 : 1;
    return a->sum < b->sum ? -1 : 1;
}

/* Each recording counts alike in the activity, and each cell in the coherence and the stability. */
static void describe(const group *g, size_t i, size_t stride, vx_joined *joined)
{
    vx_assemblies *all = &joined->assemblies;
    vx_assembly *one = &all->assemblies[i];
    float share = 1 / (float)g->n;
    *one = (vx_assembly){.n_cells = g->n_cells, .p = g->p};
    vx_sharing *sharing = &joined->sharing[i];
    for (const member *m = g->first; m; m = m->next) {
        vx_part *part = m->part;
        sharing->parts[sharing->n_recordings++] =
            (struct vx_part_place){(uint32_t)m->recording, (uint32_t)m->number};
        float with_others = cblas_sdot((int)stride, m->pattern, 1, g->sum, 1) -
                            cblas_sdot((int)stride, m->pattern, 1, m->pattern, 1);
        part->pooled = (uint32_t)i + 1;
        part->agreement = g->n > 1 ? fminf(with_others / (float)(g->n - 1), 1) : NAN;
        sharing->agreement += share * part->agreement;
        one->coherence += part->own.coherence * (double)part->own.n_cells / (double)g->n_cells;
        one->stability += part->own.stability * (double)part->own.n_cells / (double)g->n_cells;
        all->levels[i] += share * part->level;
        cblas_saxpy((int)stride, share, m->activity, 1, all->activity + i * stride, 1);
    }
}

static vx_status join(joiner *j, const vx_links *links, float correlation, vx_joined *joined)
{
    vx_assemblies *all = &joined->assemblies;
    for (size_t i = 0; i < links->n; i++)
        follow(j, &links->links[i], correlation);
    qsort(j->groups, j->n, sizeof *j->groups, most_shared_first);
    while (all->k < j->n && j->groups[all->k].n > 0)
        all->k++;
    struct vx_part_place *places = allocate_joined(joined, all->k, j);
    VX_TRY(all->arena.status);
    for (size_t i = 0; i < all->k; places += j->groups[i++].n) {
        joined->sharing[i].parts = places;
        describe(&j->groups[i], i, j->stride, joined);
    }
    return VOXCLUST_OK;
}

vx_status vx_join_parts(vx_context *ctx, const vx_recording *recordings, size_t n,
                        const vx_links *links, size_t stride, float correlation, vx_joined *joined)
{
    vx_arena arena = vx_arena_new(ctx);
    *joined = (vx_joined){.assemblies.arena = arena};
    joiner j = joiner_new(&arena, recordings, n, stride);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK) {
        start_apart(&j, recordings, n);
        status = join(&j, links, correlation, joined);
    }
    vx_arena_free(&arena);
    return status;
}
