#include "report/page/order.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"

enum {
    UNIT = 1 << 14, /* the length of a pattern, which is integers so that every machine agrees */
    BLOCK = 64,
    MOST_ALONE = 300, /* so many cells outside assemblies are each a group of their own */
    CLUSTERS = 100,   /* and more are put in this many */
    SAMPLE = 4096,
    ROUNDS = 5,
    NO_GROUP = UINT16_MAX,
    CELL_BITS = 18,
    LEAN_BITS = 32
};
_Static_assert(VX_MAX_LISTED <= 1 << CELL_BITS, "a key must hold a cell");

/* Groups that are in order already. */
typedef struct {
    uint16_t first, last, length;
} chain;

typedef struct {
    vx_context *ctx;
    const vx_raster *raster;
    size_t stride, k, n_groups, n_loose;
    uint32_t *loose;  /* the cells in no assembly */
    uint16_t *groups; /* of each cell */
    int16_t *pattern; /* room for one */
    int16_t *centres; /* [n_groups][stride] */
    int32_t *sums;    /* the same */
    int16_t *links;   /* [n_groups][n_groups]: likeness below the diagonal, and linkage above */
    chain *chains;
    uint16_t *next;          /* of each group, in its chain */
    uint16_t *path, *places; /* the groups in their order, and the inverse of that */
    uint64_t *keys;
} sorter;

static sorter sorter_new(vx_arena *arena, const vx_raster *raster, size_t k)
{
    size_t n = raster->n_cells, most = k + vx_min(n, MOST_ALONE);
    sorter s = {arena->ctx, raster, .stride = vx_round_up(raster->n_bins, BLOCK), .k = k};
    s.loose = VX_NEW(arena, uint32_t, n);
    s.groups = VX_NEW(arena, uint16_t, n);
    s.pattern = VX_NEW(arena, int16_t, s.stride);
    s.centres = VX_NEW(arena, int16_t, s.stride * most);
    s.sums = VX_NEW(arena, int32_t, s.stride * most);
    s.links = vx_alloc(arena, most * most, sizeof *s.links);
    s.chains = VX_NEW(arena, chain, most);
    s.next = VX_NEW(arena, uint16_t, most);
    s.path = VX_NEW(arena, uint16_t, most);
    s.places = VX_NEW(arena, uint16_t, most);
    s.keys = VX_NEW(arena, uint64_t, n);
    vx_charge(arena, n * sizeof *s.keys); /* for qsort */
    return s;
}

uint64_t vx_order_memory(vx_context *ctx, const vx_raster *raster, size_t k)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    sorter_new(&dry_run, raster, k);
    return dry_run.bytes;
}

/* ---- Groups ---- */

/* The correlation of a pattern with a group, times UNIT squared. */
static int32_t correlate(const sorter *s, const int16_t *pattern, size_t group)
{
    const int16_t *centre = s->centres + group * s->stride;
    int32_t sum = 0;
    for (size_t at = 0; at < s->stride; at += BLOCK, pattern += BLOCK, centre += BLOCK)
        for (size_t b = 0; b < BLOCK; b++)
            sum += pattern[b] * centre[b];
    return sum;
}

static const int16_t *pattern_of(sorter *s, size_t cell)
{
    size_t n = s->raster->n_bins;
    const struct vx_raster_row *row = &s->raster->rows[cell];
    const unsigned char *codes = s->raster->codes + cell * n;
    float scale = UNIT / (row->deviation * sqrtf((float)n));
    for (size_t b = 0; b < n; b++)
        s->pattern[b] = (int16_t)(((float)codes[b] - row->mean) * scale);
    return s->pattern;
}

static void add_to_group(sorter *s, const int16_t *pattern, size_t group)
{
    for (size_t b = 0; b < s->stride; b++)
        s->sums[group * s->stride + b] += pattern[b];
}

/* Turns the sums into centres, and clears them. A group that got nothing keeps its centre. */
static void take_centres(sorter *s)
{
    for (size_t g = 0; g < s->n_groups; g++) {
        int32_t *sums = s->sums + g * s->stride;
        double squares = 0;
        for (size_t b = 0; b < s->stride; b++)
            squares += (double)sums[b] * sums[b];
        for (size_t b = 0; b < s->stride && squares > 0; b++)
            s->centres[g * s->stride + b] = (int16_t)(sums[b] * (UNIT / sqrt(squares)));
        memset(sums, 0, s->stride * sizeof *sums);
    }
}

static uint16_t nearest_cluster(const sorter *s, const int16_t *pattern)
{
    size_t best = s->k;
    int32_t most = INT32_MIN;
    for (size_t g = s->k; g < s->n_groups; g++) {
        int32_t r = correlate(s, pattern, g);
        best = r > most ? g : best;
        most = r > most ? r : most;
    }
    return (uint16_t)best;
}

static const int16_t *sampled_pattern(sorter *s, size_t i)
{
    return pattern_of(s, s->loose[vx_shuffled(0, s->n_loose, i)]);
}

static vx_status cluster_loose_cells(sorter *s)
{
    for (size_t c = 0; c < CLUSTERS; c++)
        add_to_group(s, sampled_pattern(s, c), s->k + c);
    take_centres(s);
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < vx_min(s->n_loose, SAMPLE); i++) {
            const int16_t *pattern = sampled_pattern(s, i);
            add_to_group(s, pattern, nearest_cluster(s, pattern));
        }
        take_centres(s);
    }
    for (size_t i = 0; i < s->n_loose; i++) {
        VX_TRY(vx_poll(s->ctx));
        s->groups[s->loose[i]] = nearest_cluster(s, pattern_of(s, s->loose[i]));
    }
    return VOXCLUST_OK;
}

static vx_status form_groups(sorter *s, const vx_roster *roster)
{
    for (size_t i = 0; i < roster->n_cells; i++) {
        const vx_listed_cell *cell = &roster->cells[i];
        if (cell->kind == VX_ARTEFACT || s->raster->rows[i].deviation == 0) {
            s->groups[i] = NO_GROUP;
        } else if (cell->assembly > 0) {
            s->groups[i] = (uint16_t)(cell->assembly - 1);
        } else {
            s->groups[i] = (uint16_t)(s->k + s->n_loose);
            s->loose[s->n_loose++] = (uint32_t)i;
        }
    }
    s->n_groups = s->k + (s->n_loose > MOST_ALONE ? CLUSTERS : s->n_loose);
    if (s->n_loose > MOST_ALONE)
        VX_TRY(cluster_loose_cells(s));
    for (size_t i = 0; i < roster->n_cells; i++)
        if (s->groups[i] != NO_GROUP)
            add_to_group(s, pattern_of(s, i), s->groups[i]);
    take_centres(s);
    return VOXCLUST_OK;
}

/* ---- The path ---- */

/* The square of a positive correlation. Weak and negative ones say nothing of who is next to whom,
 * and are so many that they would outvote the rest. */
static int16_t liken(const sorter *s, size_t a, size_t b)
{
    int32_t r = correlate(s, s->centres + a * s->stride, b) / UNIT;
    return (int16_t)(r > 0 ? r * r / UNIT : 0);
}

/* That of two groups. */
static int16_t *likeness(const sorter *s, size_t a, size_t b)
{
    return &s->links[vx_max(a, b) * s->n_groups + vx_min(a, b)];
}

/* The mean of that between the groups of two chains. */
static int16_t *linkage(const sorter *s, size_t a, size_t b)
{
    return &s->links[vx_min(a, b) * s->n_groups + vx_max(a, b)];
}

/* Above 0 if the later groups of a chain are more like another chain than its earlier ones are. */
static int64_t facing(const sorter *s, const chain *own, const chain *other)
{
    int64_t sum = 0, offset = 1 - (int64_t)own->length;
    for (size_t g = own->first; g != NO_GROUP; g = s->next[g], offset += 2)
        for (size_t h = other->first; h != NO_GROUP; h = s->next[h])
            sum += offset * *likeness(s, g, h);
    return sum;
}

static void turn(sorter *s, chain *c)
{
    for (uint16_t g = c->first, before = NO_GROUP; g != NO_GROUP;) {
        uint16_t after = s->next[g];
        s->next[g] = before;
        before = g;
        g = after;
    }
    *c = (chain){c->last, c->first, c->length};
}

/* Into the one with the lower number, so that chain 0 is left in the end. */
static void join(sorter *s, size_t a, size_t b)
{
    chain *head = &s->chains[vx_min(a, b)], *tail = &s->chains[vx_max(a, b)];
    int n_a = s->chains[a].length, n_b = s->chains[b].length;
    for (size_t c = 0; c < s->n_groups; c++)
        if (c != a && c != b)
            *linkage(s, vx_min(a, b), c) =
                (int16_t)((n_a * *linkage(s, a, c) + n_b * *linkage(s, b, c)) / (n_a + n_b));
    if (facing(s, head, tail) < 0)
        turn(s, head);
    if (facing(s, tail, head) > 0)
        turn(s, tail);
    s->next[head->last] = tail->first;
    *head = (chain){head->first, tail->last, (uint16_t)(n_a + n_b)};
    tail->length = 0;
}

/* `best` wins a tie, unless it is NO_GROUP. */
static uint16_t nearest_chain(const sorter *s, size_t own, uint16_t best)
{
    for (uint16_t c = 0; c < (uint16_t)s->n_groups; c++)
        if (c != own && s->chains[c].length > 0 &&
            (best == NO_GROUP || *linkage(s, own, c) > *linkage(s, own, best)))
            best = c;
    return best;
}

/* Average linkage, by following nearest neighbours until two are each other's. */
static vx_status join_all(sorter *s)
{
    uint16_t *trail = s->path;
    for (size_t n = 0; s->chains[0].length < s->n_groups;) {
        VX_TRY(vx_poll(s->ctx));
        if (n == 0)
            trail[n++] = 0;
        uint16_t last = n > 1 ? trail[n - 2] : NO_GROUP,
                 nearest = nearest_chain(s, trail[n - 1], last);
        if (nearest == last) {
            join(s, trail[n - 1], last);
            n -= 2;
        } else {
            trail[n++] = nearest;
        }
    }
    return VOXCLUST_OK;
}

static vx_status lay_path(sorter *s)
{
    if (s->n_groups == 0)
        return VOXCLUST_OK;
    for (uint16_t g = 0; g < (uint16_t)s->n_groups; g++) {
        VX_TRY(vx_poll(s->ctx));
        s->chains[g] = (chain){g, g, 1};
        s->next[g] = NO_GROUP;
        for (size_t h = 0; h < g; h++)
            *likeness(s, g, h) = *linkage(s, g, h) = liken(s, g, h);
    }
    VX_TRY(join_all(s));
    for (uint16_t g = s->chains[0].first, place = 0; g != NO_GROUP; g = s->next[g]) {
        s->places[g] = place;
        s->path[place++] = g;
    }
    return VOXCLUST_OK;
}

/* ---- The cells ---- */

/* The place of its group, how it leans to the next rather than the last, and the cell itself. */
static uint64_t key_of(sorter *s, const vx_listed_cell *listed, size_t cell)
{
    if (s->groups[cell] == NO_GROUP)
        return (uint64_t)(s->n_groups + (listed->kind == VX_ARTEFACT)) << (LEAN_BITS + CELL_BITS) |
               cell;
    uint64_t place = s->places[s->groups[cell]];
    const int16_t *pattern = pattern_of(s, cell);
    int64_t lean = (int64_t)correlate(s, pattern, s->path[vx_min(place + 1, s->n_groups - 1)]) -
                   correlate(s, pattern, s->path[place - (place > 0)]);
    return (place << LEAN_BITS | (uint64_t)(lean - INT32_MIN)) << CELL_BITS | cell;
}

static int compare_keys(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static vx_status sort(sorter *s, const vx_roster *roster, uint32_t *order)
{
    VX_TRY(form_groups(s, roster));
    VX_TRY(lay_path(s));
    for (size_t i = 0; i < roster->n_cells; i++)
        s->keys[i] = key_of(s, &roster->cells[i], i);
    qsort(s->keys, roster->n_cells, sizeof *s->keys, compare_keys);
    for (size_t i = 0; i < roster->n_cells; i++)
        order[i] = (uint32_t)(s->keys[i] % (1 << CELL_BITS));
    return VOXCLUST_OK;
}

vx_status vx_order_cells(vx_context *ctx, const vx_roster *roster, size_t k, vx_raster *raster)
{
    vx_arena arena = vx_arena_new(ctx);
    sorter s = sorter_new(&arena, raster, k);
    vx_status status = arena.status == VOXCLUST_OK ? sort(&s, roster, raster->order) : arena.status;
    vx_arena_free(&arena);
    return status;
}
