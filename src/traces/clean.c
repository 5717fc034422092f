#include "traces/clean.h"

#include <math.h>
#include <string.h>

#include "base/parallel.h"
#include "store/missing.h"

/* A region's mean may differ from the store's by this share of its light, which is many times the
 * rounding of either. */
#define SAME_MEAN 3e-5

/* With less of its weight present, a block says nothing. */
#define LEAST_BLOCK_SHARE 0.05F

enum { TASK_REGIONS = 2048 };

/* Sums over the frames, for one region. */
typedef struct {
    double excess, size; /* of its light over its mean, and of the two together */
} total;

typedef struct {
    vx_group *sums, *lost; /* [n_groups][n_regions]; `lost` is the weight in holes */
    vx_group *light;       /* of each cell */
    total *totals;
    uint32_t *pattern;
    uint64_t n_missing;
} worker;

typedef struct {
    const vx_traces_job *job;
    const vx_regions *regions;
    vx_file file;
    size_t n_workers;
    size_t n_groups; /* in a task, each of which goes through the store's lists of holes */
    worker *workers;
    double *variances; /* of each region's sum, over the frames */
    float *shares;     /* of its neuropil, that each cell loses */
} cleaning;

static bool has_holes(const vx_traces_job *job)
{
    return job->store->fates[VX_INCOMPLETE] > 0;
}

static void allocate(vx_arena *arena, void *arg)
{
    cleaning *c = arg;
    uint64_t n_regions = vx_regions_most(c->job), n = c->n_groups * n_regions;
    size_t n_words = vx_pattern_words(c->job->store->header.basis.n_frames);
    c->variances = VX_NEW(arena, double, n_regions);
    c->shares = VX_NEW(arena, float, c->job->cells->n);
    c->workers = VX_NEW(arena, worker, c->n_workers);
    for (size_t i = 0; i < c->n_workers; i++) {
        const worker one = {VX_NEW(arena, vx_group, n),
                            VX_NEW(arena, vx_group, n),
                            VX_NEW(arena, vx_group, c->job->cells->n),
                            VX_NEW(arena, total, n_regions),
                            VX_NEW(arena, uint32_t, n_words),
                            0};
        vx_charge(arena, VX_THREAD_RESERVE);
        if (c->workers)
            c->workers[i] = one;
    }
}

uint64_t vx_clean_memory(const vx_traces_job *job)
{
    return vx_pass_memory(job, allocate, &(cleaning){job, .n_workers = 1, .n_groups = 1});
}

/* ---- How much of the neuropil is more than noise ---- */

static vx_status measure_variances(void *arg, size_t item, size_t worker_index)
{
    const cleaning *c = arg;
    size_t n_frames = c->job->store->header.basis.n_frames, first = item * TASK_REGIONS;
    size_t n = vx_min(TASK_REGIONS, c->regions->n - first);
    vx_group *sums = c->workers[worker_index].sums;
    for (size_t g = 0; g * VX_GROUP < n_frames; g++) {
        size_t n_here = vx_min(VX_GROUP, n_frames - g * VX_GROUP);
        VX_TRY(vx_poll(c->job->ctx));
        VX_TRY(vx_file_read(c->job->ctx, c->file, sums, n * sizeof *sums,
                            vx_group_offset(c->regions, g, first)));
        for (size_t i = 0; i < n; i++) {
            float mean = (float)c->regions->sums[first + i].mean, squares = 0;
            for (size_t f = 0; f < n_here; f++)
                squares += (sums[i].at[f] - mean) * (sums[i].at[f] - mean);
            c->variances[first + i] += squares / (float)n_frames;
        }
    }
    return VOXCLUST_OK;
}

/* Subtracting a neuropil also adds its noise, so it is scaled by the share of its variance that is
 * signal, as in a Wiener filter. Neighbouring blocks share their signal, and not their noise. A
 * hole counts as signal. */
static vx_status find_shares(cleaning *c)
{
    const vx_regions *r = c->regions;
    if (c->job->neuropil == 0)
        return VOXCLUST_OK;
    VX_TRY(vx_parallel(c->job->ctx, c->n_workers, vx_div_up(r->n, TASK_REGIONS), measure_variances,
                       c));
    for (size_t i = 0; i < c->job->cells->n; i++) {
        double excess = 0, squares = 0, weight = 0, noise = 0;
        for (size_t b = 0; b < VX_NEAR_BLOCKS; b++) {
            const vx_region_sums *block = &r->sums[r->cells[i].blocks[b]];
            double share = r->cells[i].shares[b];
            excess += share * (c->variances[r->cells[i].blocks[b]] - block->variance);
            squares += share * block->weight * block->weight;
            weight += share * block->weight;
            noise += share * share * block->variance;
        }
        double signal = excess / squares * weight * weight;
        c->shares[i] = signal > 0 ? (float)(c->job->neuropil / (1 + noise / signal)) : 0;
    }
    return VOXCLUST_OK;
}

/* ---- Taking it out ---- */

/* Some groups of frames. */
typedef struct {
    const cleaning *c;
    worker *self;
    uint64_t first, n_groups;
    uint64_t chunk; /* whose list is being read */
} task;

/* Puts each voxel's mean in the place of its missing samples. */
static void fill_holes(void *arg, size_t row, size_t n_rows)
{
    const task *t = arg;
    const vx_store *store = t->c->job->store;
    const vx_regions *r = t->c->regions;
    uint64_t voxel = t->chunk * store->header.chunk_rows + row;
    uint64_t begin = vx_regions_seek(r, store, voxel),
             end = vx_regions_seek(r, store, voxel + n_rows);
    size_t origin = t->first * VX_GROUP;
    size_t stop = vx_min(origin + t->n_groups * VX_GROUP, store->header.basis.n_frames);
    for (size_t f = origin;
         begin < end && (f = vx_pattern_next(t->self->pattern, stop, f, true)) < stop; f++) {
        size_t at = (f - origin) / VX_GROUP * r->n;
        for (uint64_t i = begin; i < end; i++) {
            const vx_term term = r->terms[i];
            t->self->sums[at + term.region].at[f % VX_GROUP] += term.weight * r->means[i];
            t->self->lost[at + term.region].at[f % VX_GROUP] += term.weight;
        }
    }
}

/* From sums to the weighted sums of the voxels' distances from their means, and from the weight
 * that is lost to that which is present. */
static void centre(const task *t, size_t n_frames, vx_group *sums, vx_group *lost)
{
    const vx_regions *r = t->c->regions;
    for (size_t i = 0; i < r->n; i++) {
        float mean = (float)r->sums[i].mean, weight = (float)r->sums[i].weight;
        float excess = 0, size = 0;
        for (size_t f = 0; f < VX_GROUP; f++) {
            sums[i].at[f] -= mean;
            lost[i].at[f] = weight - lost[i].at[f];
        }
        for (size_t f = 0; f < n_frames; f++) {
            excess += sums[i].at[f];
            size += fabsf(sums[i].at[f]);
        }
        t->self->totals[i].excess += excess;
        t->self->totals[i].size += size + (double)n_frames * fabsf(mean);
    }
}

static vx_group light_of(const cleaning *c, size_t i, const vx_group *sums, const vx_group *present)
{
    const vx_cell_regions *cell = &c->regions->cells[i];
    const vx_region_sums *whole = c->regions->sums;
    vx_group around = {{0}}, weight = {{0}}, light = sums[cell->region];
    float enough = 0, half = (float)whole[cell->region].weight / 2, share = c->shares[i];
    for (size_t b = 0; b < VX_NEAR_BLOCKS; b++) {
        enough += LEAST_BLOCK_SHARE * cell->shares[b] * (float)whole[cell->blocks[b]].weight;
        for (size_t f = 0; f < VX_GROUP; f++) {
            around.at[f] += cell->shares[b] * sums[cell->blocks[b]].at[f];
            weight.at[f] += cell->shares[b] * present[cell->blocks[b]].at[f];
        }
    }
    for (size_t f = 0; f < VX_GROUP; f++) {
        float own = present[cell->region].at[f];
        float neuropil = weight.at[f] > enough ? around.at[f] / weight.at[f] : 0;
        light.at[f] = own > half ? light.at[f] / own - share * neuropil : NAN;
    }
    return light;
}

static vx_status clean_group(const task *t, uint64_t g)
{
    const cleaning *c = t->c;
    worker *self = t->self;
    size_t n_cells = c->job->cells->n, at = (g - t->first) * c->regions->n;
    size_t n_frames = vx_min(VX_GROUP, c->job->store->header.basis.n_frames - g * VX_GROUP);
    centre(t, n_frames, self->sums + at, self->lost + at);
    for (size_t i = 0; i < n_cells; i++)
        self->light[i] = light_of(c, i, self->sums + at, self->lost + at);
    for (size_t i = 0; has_holes(c->job) && i < n_cells; i++)
        for (size_t f = 0; f < n_frames; f++)
            self->n_missing += isnan(self->light[i].at[f]) ? 1 : 0;
    vx_step_advance(c->job->ctx, 1);
    return vx_file_write(c->job->ctx, c->file, self->light, n_cells * sizeof *self->light,
                         vx_group_offset(c->regions, g, 0));
}

static vx_status run_task(void *arg, size_t item, size_t worker_index)
{
    const cleaning *c = arg;
    const vx_store *store = c->job->store;
    const uint64_t *starts = c->regions->starts;
    task t = {c, &c->workers[worker_index], .first = item * c->n_groups};
    t.n_groups = vx_min(c->n_groups, vx_count_groups(c->job) - t.first);
    size_t size = t.n_groups * c->regions->n * sizeof(vx_group);
    VX_TRY(vx_file_read(store->ctx, c->file, t.self->sums, size,
                        vx_group_offset(c->regions, t.first, 0)));
    memset(t.self->lost, 0, size);
    for (; has_holes(c->job) && t.chunk < store->n_chunks; t.chunk++) {
        VX_TRY(vx_poll(store->ctx));
        if (starts[t.chunk + 1] > starts[t.chunk])
            VX_TRY(vx_missing_read(store, t.chunk, t.self->pattern, fill_holes, &t));
    }
    for (uint64_t g = t.first; g < t.first + t.n_groups; g++)
        VX_TRY(clean_group(&t, g));
    return VOXCLUST_OK;
}

static vx_status compare_means(const cleaning *c)
{
    size_t n_changed = 0;
    for (size_t i = 0; i < c->regions->n; i++) {
        total sum = {0, 0};
        for (const worker *w = c->workers; w < c->workers + c->n_workers; w++) {
            sum.excess += w->totals[i].excess;
            sum.size += w->totals[i].size;
        }
        n_changed += fabs(sum.excess) > SAME_MEAN * sum.size;
    }
    if (n_changed == 0)
        return VOXCLUST_OK;
    return VX_NOT_THE_STORES(c->job, "the mean differs in %s of its cells and their surroundings",
                             vx_grouped(n_changed).text);
}

vx_status vx_clean_sums(const vx_traces_job *job, const vx_regions *regions, vx_file file,
                        uint64_t *n_missing)
{
    uint64_t budget = vx_memory_left(job->ctx), n_groups = vx_count_groups(job);
    cleaning c = {job, regions, file,
                  .n_workers = vx_workers_within(job->ctx, budget, vx_clean_memory(job))};
    c.n_groups = has_holes(job) ? vx_div_up(n_groups, c.n_workers) : 1;
    vx_arena arena = vx_arena_new(job->ctx);
    vx_status status = vx_pass_allocate(job, &arena, allocate, &c, &c.n_groups);
    vx_step_begin(job->ctx, "taking out the neuropil", n_groups);
    if (status == VOXCLUST_OK)
        status = find_shares(&c);
    if (status == VOXCLUST_OK)
        status = vx_parallel(job->ctx, c.n_workers, vx_div_up(n_groups, c.n_groups), run_task, &c);
    if (status == VOXCLUST_OK)
        status = compare_means(&c);
    for (size_t i = 0; status == VOXCLUST_OK && i < c.n_workers; i++)
        *n_missing += c.workers[i].n_missing;
    vx_arena_free(&arena);
    return status;
}
