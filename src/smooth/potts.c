#include "smooth/potts.h"

#include <math.h>
#include <string.h>

#include "base/mapreduce.h"
#include "base/random.h"
#include "smooth/strength.h"

enum {
    AXES = VX_SPACE_AXES,
    NEIGHBOURS = 26,
    COLOURS = 1 << AXES,
    SLAB_VOXELS = 32768,
    LONGEST_ROW = 1024,
    PROFILE_VOXELS = 32768, /* about this many are used to estimate beta */
    ESTIMATING_ITERATIONS = 10,
    MAX_ITERATIONS = 60,
    RESTLESS = 10000 /* the labels have converged when at most one voxel in this many changes */
};

/* The estimate stands once an iteration moves it by no more than this share. */
#define STEADY 0.02

/* Log odds beyond which neighbours could not even dent a belief. */
#define BEYOND_DOUBT 12

typedef struct {
    uint64_t start[AXES], size[AXES];
} slab;

/* What an iteration finds. In a slab's result, its new beliefs follow. */
typedef struct {
    uint64_t n_moved, n_changed;
    vx_profile profile;
} findings;

/* One thread's work space. */
typedef struct {
    vx_belief *beliefs;       /* a slab with a margin of one voxel */
    vx_candidate *candidates; /* a row */
    float *votes;             /* by label; zeros between voxels */
} workspace;

typedef struct {
    const vx_field *field;
    uint64_t lengths[AXES], size[AXES], n_slabs[AXES];
    ptrdiff_t strides[AXES]; /* in a worker's beliefs */

    struct neighbour {
        ptrdiff_t offset;
        float weight; /* its part of all the votes, for each part of a share */
    } neighbours[NEIGHBOURS];
    size_t n_neighbours;
    double total_weight; /* with 1 for a nearest neighbour */

    size_t n_workers;
    workspace *workers;
    vx_result_buffer buffer;

    double strength; /* beta * total_weight */
    bool estimates;
    unsigned colour;
    findings found;
} potts;

/* ---- The layout ---- */

static size_t result_size(const potts *p)
{
    return sizeof(findings) + p->size[0] * p->size[1] * p->size[2] * sizeof(vx_belief);
}

static size_t window_voxels(const potts *p)
{
    return (p->size[0] + 2) * (size_t)p->strides[0];
}

static void allocate(vx_arena *arena, potts *p, const vx_store *store, size_t k, size_t n_workers)
{
    uint64_t room = SLAB_VOXELS;
    vx_geometry_lengths(&store->header.geometry, p->lengths);
    for (size_t a = AXES; a-- > 0; room /= p->size[a]) {
        p->size[a] = vx_max(1, vx_min(p->lengths[a], a == AXES - 1 ? LONGEST_ROW : room));
        p->n_slabs[a] = vx_div_up(p->lengths[a], p->size[a]);
        p->strides[a] = a == AXES - 1 ? 1 : p->strides[a + 1] * (ptrdiff_t)(p->size[a + 1] + 2);
    }
    p->n_workers = n_workers;
    p->buffer =
        vx_result_buffer_new(arena, (arena->ctx->comm ? 1 : 2 * n_workers) * result_size(p));
    p->workers = VX_NEW(arena, workspace, n_workers);
    for (size_t w = 0; w < n_workers; w++) {
        workspace one = {VX_NEW(arena, vx_belief, window_voxels(p)),
                         VX_NEW(arena, vx_candidate, p->size[2] * VX_MAX_CANDIDATES),
                         VX_NEW(arena, float, k + 1)};
        if (p->workers)
            p->workers[w] = one;
    }
    vx_charge(arena, n_workers * VX_THREAD_RESERVE);
}

uint64_t vx_potts_memory(vx_context *ctx, const vx_store *store, size_t k)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    allocate(&dry_run, &(potts){0}, store, k, 1);
    return dry_run.bytes;
}

/* The spacings, as multiples of the least. An axis of one voxel has none, nor any neighbours. */
static void find_spacings(const potts *p, double spacings[AXES])
{
    const vx_geometry *geometry = &p->field->store->header.geometry;
    double least = INFINITY;
    for (size_t a = 0; a < AXES; a++) {
        double step =
            p->lengths[a] > 1 ? geometry->axes[a + geometry->n_axes - AXES].step : INFINITY;
        spacings[a] = step != 0 ? fabs(step) : 1;
        least = fmin(least, spacings[a]);
    }
    for (size_t a = 0; a < AXES; a++)
        spacings[a] /= least;
}

static void find_neighbours(potts *p)
{
    double spacings[AXES];
    find_spacings(p, spacings);
    for (int cell = 0; cell <= NEIGHBOURS; cell++) {
        const int steps[AXES] = {cell / 9 - 1, cell / 3 % 3 - 1, cell % 3 - 1};
        ptrdiff_t offset = 0;
        double squares = 0;
        for (size_t a = 0; a < AXES; a++) {
            offset += steps[a] * p->strides[a];
            squares += steps[a] ? spacings[a] * spacings[a] : 0;
        }
        if (!isnormal(squares))
            continue;
        double weight = 1 / squares;
        p->neighbours[p->n_neighbours++] = (struct neighbour){offset, (float)weight};
        p->total_weight += weight;
    }
    for (size_t i = 0; i < p->n_neighbours; i++)
        p->neighbours[i].weight /= (float)p->total_weight * UINT16_MAX;
}

static uint64_t slabs_along(const potts *p, size_t axis)
{
    return (p->n_slabs[axis] + 1 - (p->colour >> axis & 1)) / 2;
}

/* Among those of the present colour. */
static slab slab_of(const potts *p, uint64_t item)
{
    slab s;
    for (size_t a = AXES; a-- > 0; item /= slabs_along(p, a)) {
        s.start[a] = (item % slabs_along(p, a) * 2 + (p->colour >> a & 1)) * p->size[a];
        s.size[a] = vx_min(p->size[a], p->lengths[a] - s.start[a]);
    }
    return s;
}

static uint64_t voxel_at(const potts *p, uint64_t z, uint64_t y, uint64_t x)
{
    return (z * p->lengths[1] + y) * p->lengths[2] + x;
}

/* Where a voxel of the slab or its margin lies among a worker's beliefs. */
static vx_belief *place_of(const potts *p, const workspace *w, slab s, uint64_t z, uint64_t y,
                           uint64_t x)
{
    return w->beliefs + (ptrdiff_t)(z + 1 - s.start[0]) * p->strides[0] +
           (ptrdiff_t)(y + 1 - s.start[1]) * p->strides[1] + (x + 1 - s.start[2]);
}

/* ---- One slab ---- */

static vx_status load(const potts *p, const workspace *w, slab s)
{
    uint64_t low[AXES], high[AXES];
    for (size_t a = 0; a < AXES; a++) {
        low[a] = s.start[a] - (s.start[a] > 0);
        high[a] = vx_min(s.start[a] + s.size[a] + 1, p->lengths[a]);
    }
    memset(w->beliefs, 0, window_voxels(p) * sizeof *w->beliefs);
    for (uint64_t z = low[0]; z < high[0]; z++)
        for (uint64_t y = low[1]; y < high[1]; y++)
            VX_TRY(vx_field_read_beliefs(p->field, voxel_at(p, z, y, low[2]), high[2] - low[2],
                                         place_of(p, w, s, z, y, low[2])));
    return VOXCLUST_OK;
}

/* Gives the number of labels that got votes. Voxels without a label have no shares to give. */
static size_t count_votes(const potts *p, const vx_belief *centre, float *votes, uint16_t *voted)
{
    size_t n = 0;
    for (const struct neighbour *at = p->neighbours; at < p->neighbours + p->n_neighbours; at++) {
        const vx_belief *belief = centre + at->offset;
        for (size_t i = 0; i < 2; i++) {
            float vote = at->weight * (float)belief->share[i];
            voted[n] = belief->label[i];
            n += (size_t)((vote > 0) & (votes[belief->label[i]] == 0));
            votes[belief->label[i]] += vote;
        }
    }
    return n;
}

static void update(const potts *p, const workspace *w, uint64_t voxel,
                   const vx_candidate *candidates, vx_belief *belief, findings *found)
{
    const vx_field *field = p->field;
    bool is_sampled =
        p->estimates && vx_hash(0, voxel) % vx_store_fitted(field->store) < PROFILE_VOXELS;
    bool is_sure =
        field->k == 1 || candidates[1].cost > (p->strength + BEYOND_DOUBT) * VX_COST_STEPS;
    uint16_t before = belief->label[0], voted[2 * NEIGHBOURS];
    size_t n_voted = is_sampled || !is_sure ? count_votes(p, belief, w->votes, voted) : 0;
    if (is_sampled)
        vx_profile_add(&found->profile, field, candidates, w->votes, voted, n_voted);
    *belief = is_sure ? (vx_belief){{candidates->label, 0}, {UINT16_MAX, 0}}
                      : vx_field_believe(field, candidates, w->votes, (float)p->strength);
    for (size_t i = 0; i < n_voted; i++)
        w->votes[voted[i]] = 0;
    found->n_moved += belief->label[0] != before;
    found->n_changed += belief->label[0] != candidates->label;
}

static vx_status update_slab(void *arg, size_t item, size_t worker, void *result)
{
    const potts *p = arg;
    const workspace *w = &p->workers[worker];
    const slab s = slab_of(p, item);
    vx_belief *out = (vx_belief *)((findings *)result + 1);
    VX_TRY(load(p, w, s));
    for (uint64_t z = s.start[0]; z < s.start[0] + s.size[0]; z++) {
        for (uint64_t y = s.start[1]; y < s.start[1] + s.size[1]; y++, out += s.size[2]) {
            uint64_t first = voxel_at(p, z, y, s.start[2]);
            vx_belief *row = place_of(p, w, s, z, y, s.start[2]);
            VX_TRY(vx_field_read_candidates(p->field, first, s.size[2], w->candidates));
            for (size_t x = 0; x < s.size[2]; x++)
                if (row[x].label[0] != 0)
                    update(p, w, first + x, w->candidates + x * p->field->n_candidates, row + x,
                           result);
            memcpy(out, row, s.size[2] * sizeof *row);
        }
    }
    return VOXCLUST_OK;
}

static vx_status keep_slab(void *arg, size_t item, const void *result)
{
    potts *p = arg;
    const findings *part = result;
    const vx_belief *row = (const vx_belief *)(part + 1);
    const slab s = slab_of(p, item);
    p->found.n_moved += part->n_moved;
    p->found.n_changed += part->n_changed;
    for (size_t i = 0; i < VX_STRENGTHS; i++)
        p->found.profile.at[i] += part->profile.at[i];
    for (uint64_t z = s.start[0]; z < s.start[0] + s.size[0]; z++)
        for (uint64_t y = s.start[1]; y < s.start[1] + s.size[1]; y++, row += s.size[2])
            VX_TRY(vx_field_write_beliefs(p->field, voxel_at(p, z, y, s.start[2]), s.size[2], row));
    vx_step_advance(p->field->ctx, 1);
    return VOXCLUST_OK;
}

/* ---- Iterations ---- */

static vx_status iterate(potts *p, size_t number)
{
    char step[32] = "";
    vx_append(step, sizeof step, "smoothing, iteration %zu", number);
    vx_step_begin(p->field->ctx, step, p->n_slabs[0] * p->n_slabs[1] * p->n_slabs[2]);
    p->found = (findings){0};
    for (p->colour = 0; p->colour < COLOURS; p->colour++) {
        const vx_mapreduce loop = {.n_items =
                                       slabs_along(p, 0) * slabs_along(p, 1) * slabs_along(p, 2),
                                   .n_workers = p->n_workers,
                                   .result_size = result_size(p),
                                   .arg = p,
                                   .task = update_slab,
                                   .merge = keep_slab};
        VX_TRY(vx_mapreduce_run(p->field->ctx, &loop, p->buffer));
    }
    return VOXCLUST_OK;
}

static vx_status converge(potts *p, double beta, vx_smoothing *result)
{
    find_neighbours(p);
    p->estimates = beta < 0;
    p->strength = p->estimates ? 0 : beta * p->total_weight;
    *result = (vx_smoothing){0};
    while (!result->converged && result->n_iterations < MAX_ITERATIONS) {
        VX_TRY(iterate(p, ++result->n_iterations));
        if (p->estimates) {
            double peak = vx_profile_peak(&p->found.profile);
            p->estimates = fabs(peak - p->strength) > STEADY * peak &&
                           result->n_iterations < ESTIMATING_ITERATIONS;
            p->strength = p->estimates ? peak : p->strength;
        }
        result->converged =
            !p->estimates && p->found.n_moved <= vx_store_fitted(p->field->store) / RESTLESS;
    }
    result->beta = beta >= 0 ? beta : p->strength / fmax(p->total_weight, 1);
    result->n_changed = p->found.n_changed;
    return VOXCLUST_OK;
}

vx_status vx_potts_smooth(const vx_field *field, double beta, vx_smoothing *result)
{
    vx_context *ctx = field->ctx;
    vx_arena arena = vx_arena_new(ctx);
    potts p = {.field = field};
    uint64_t each = vx_potts_memory(ctx, field->store, field->k) - VX_THREAD_RESERVE;
    allocate(&arena, &p, field->store, field->k, vx_workers_within(ctx, vx_memory_left(ctx), each));
    vx_status status = arena.status == VOXCLUST_OK ? converge(&p, beta, result) : arena.status;
    vx_arena_free(&arena);
    return status;
}
