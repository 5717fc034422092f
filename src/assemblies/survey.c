#include "assemblies/survey.h"

#include <isa-l/crc64.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/mapreduce.h"
#include "base/random.h"
#include "base/select.h"
#include "io/checkpoint.h"

enum {
    MOST_SEEDS = 64 * VX_SEED_BLOCK,
    FITTED_SHIFTS = 96, /* where sets are only sampled, and a tail is fitted anyway */
    ROUND = 32          /* blocks of seeds */
};

typedef struct {
    vx_context *ctx;
    vx_survey *survey;
    const vx_population *population;
    float correlation;
    uint64_t seed;
    vx_result_buffer buffer;
    size_t n_workers;
    vx_core_search *searches;
    vx_checkpoint checkpoint;
    size_t first; /* item of this round */
} surveyor;

static size_t survey_size(size_t n_cells)
{
    return sizeof(vx_survey) + vx_min(n_cells, MOST_SEEDS) * sizeof(vx_core);
}

static size_t block_size(size_t n_cells)
{
    return vx_min(n_cells, VX_SEED_BLOCK) * sizeof(vx_core);
}

vx_survey *vx_survey_new(vx_arena *arena, size_t n_cells)
{
    return vx_alloc(arena, 1, survey_size(n_cells));
}

static void allocate(surveyor *s, vx_arena *arena, size_t n_cells, size_t stride)
{
    size_t n_blocks = vx_min(vx_div_up(n_cells, VX_SEED_BLOCK), ROUND);
    s->buffer =
        vx_result_buffer_new(arena, vx_max(n_blocks * block_size(n_cells), ROUND * sizeof(double)));
    s->searches = VX_NEW(arena, vx_core_search, ROUND);
    for (size_t w = 0; w < s->n_workers; w++) {
        vx_core_search search = vx_core_search_new(arena, n_cells, stride);
        vx_charge(arena, VX_THREAD_RESERVE);
        if (s->searches)
            s->searches[w] = search;
    }
}

uint64_t vx_survey_memory(vx_context *ctx, size_t n_cells, size_t stride)
{
    vx_arena dry = vx_arena_dry_run(ctx);
    allocate(&(surveyor){.n_workers = 1}, &dry, n_cells, stride);
    return dry.bytes + VX_KIB;
}

/* ---- The two kinds of item ---- */

static vx_seeds real_seeds(const surveyor *s, size_t item)
{
    size_t first = (s->first + item) * VX_SEED_BLOCK;
    return (vx_seeds){s->seed, first, vx_min(VX_SEED_BLOCK, s->survey->n_cores - first), false};
}

static vx_status search_real(void *arg, size_t item, size_t worker, void *result)
{
    const surveyor *s = arg;
    vx_seeds seeds = real_seeds(s, item);
    VX_TRY(vx_find_cores(s->ctx, &s->searches[worker], s->population, s->correlation, seeds));
    memcpy(result, s->searches[worker].cores, seeds.n * sizeof(vx_core));
    vx_step_advance(s->ctx, 1);
    return VOXCLUST_OK;
}

static vx_status keep_cores(void *arg, size_t item, const void *result)
{
    const surveyor *s = arg;
    vx_seeds seeds = real_seeds(s, item);
    memcpy(s->survey->cores + seeds.first, result, seeds.n * sizeof(vx_core));
    return VOXCLUST_OK;
}

static vx_status search_shifted(void *arg, size_t item, size_t worker, void *result)
{
    const surveyor *s = arg;
    vx_seeds seeds = {vx_hash(s->seed, s->first + item), 0, vx_min(VX_SEED_BLOCK, s->population->n),
                      true};
    VX_TRY(vx_find_cores(s->ctx, &s->searches[worker], s->population, s->correlation, seeds));
    double *strongest = result;
    for (size_t i = 0; i < seeds.n; i++)
        *strongest = fmax(*strongest, s->searches[worker].cores[i].strength);
    vx_step_advance(s->ctx, 1);
    return VOXCLUST_OK;
}

static vx_status keep_strongest(void *arg, size_t item, const void *result)
{
    const surveyor *s = arg;
    s->survey->chance.strongest[s->first + item] = *(const double *)result;
    return VOXCLUST_OK;
}

/* ---- Rounds ---- */

static vx_status run_rounds(surveyor *s, const char *step, vx_mapreduce loop)
{
    size_t n_items = loop.n_items;
    loop.arg = s;
    loop.n_workers = s->n_workers;
    vx_step_begin(s->ctx, step, n_items);
    for (s->first = 0; s->first < n_items; s->first += ROUND) {
        loop.n_items = vx_min(ROUND, n_items - s->first);
        if (vx_checkpoint_begin(&s->checkpoint))
            VX_TRY(vx_checkpoint_end(&s->checkpoint, vx_mapreduce_run(s->ctx, &loop, s->buffer)));
        else
            vx_step_advance(s->ctx, loop.n_items);
    }
    return VOXCLUST_OK;
}

static uint64_t key_of(const surveyor *s)
{
    const vx_population *p = s->population;
    uint64_t hash = vx_hash(s->seed, (uint64_t)llround(ldexp(s->correlation, 32)));
    hash = vx_hash(hash, p->cells->has_places);
    hash = crc64_ecma_refl(hash, (const void *)p->units, p->n * sizeof *p->units);
    hash = crc64_ecma_refl(hash, (const void *)p->traces, p->n * p->stride * sizeof *p->traces);
    return vx_checkpoint_key(s->ctx, hash);
}

static int strongest_first(const void *left, const void *right)
{
    const vx_core *a = left, *b = right;
    if (a->strength != b->strength)
        return a->strength > b->strength ? -1 : 1;
    return memcmp(a->units, b->units, sizeof a->units);
}

static vx_status search_all(surveyor *s)
{
    vx_survey *survey = s->survey;
    vx_chance *chance = &survey->chance;
    survey->n_cores = vx_min(s->population->n, MOST_SEEDS);
    chance->n_blocks = (double)survey->n_cores / VX_SEED_BLOCK;
    chance->n_shifts = chance->n_blocks <= 1 ? VX_MOST_SHIFTS : FITTED_SHIFTS;
    VX_TRY(vx_checkpoint_load(&s->checkpoint));
    VX_TRY(run_rounds(s, "linking cells",
                      (vx_mapreduce){.n_items = vx_div_up(survey->n_cores, VX_SEED_BLOCK),
                                     .result_size = block_size(s->population->n),
                                     .task = search_real,
                                     .merge = keep_cores}));
    VX_TRY(run_rounds(s, "testing against chance",
                      (vx_mapreduce){.n_items = chance->n_shifts,
                                     .result_size = sizeof(double),
                                     .task = search_shifted,
                                     .merge = keep_strongest}));
    vx_median(chance->strongest, chance->n_shifts); /* sorts them */
    qsort(survey->cores, survey->n_cores, sizeof(vx_core), strongest_first);
    return VOXCLUST_OK;
}

vx_status vx_survey_run(vx_context *ctx, vx_survey *survey, const vx_population *population,
                        float correlation, uint64_t seed, const vx_folder *folder)
{
    size_t n = population->n;
    surveyor s = {ctx, survey, population, correlation, .seed = seed};
    s.checkpoint = (vx_checkpoint){.ctx = ctx,
                                   .folder = folder,
                                   .key = key_of(&s),
                                   .block = (unsigned char *)survey,
                                   .bytes = survey_size(n)};
    uint64_t each = vx_survey_memory(ctx, n, population->stride);
    s.n_workers = vx_min(vx_workers_within(ctx, vx_memory_left(ctx), each), ROUND);
    vx_arena arena = vx_arena_new(ctx);
    allocate(&s, &arena, n, population->stride);
    vx_status status = arena.status == VOXCLUST_OK ? search_all(&s) : arena.status;
    vx_arena_free(&arena);
    return status;
}
