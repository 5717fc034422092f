#include "cluster/evidence.h"

#include <float.h>
#include <math.h>

typedef struct {
    vx_clustering *clustering;
    const vx_field *field;
    float *costs; /* for each worker, [k][VX_LANES] */
    vx_result_buffer buffer;
} gathering;

/* A result is a chunk's beliefs, and then its candidates. */
static size_t result_size(const vx_store *store, size_t k)
{
    return vx_field_disk(store, k) / store->n_voxels * store->header.chunk_rows;
}

static void equip(vx_arena *arena, gathering *job, const vx_store *store, size_t k,
                  size_t n_workers)
{
    job->costs = VX_NEW(arena, float, n_workers *k *VX_LANES);
    job->buffer =
        vx_result_buffer_new(arena, (arena->ctx->comm ? 1 : 2 * n_workers) * result_size(store, k));
}

uint64_t vx_evidence_memory(vx_context *ctx, const vx_store *store, size_t k)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    equip(&dry_run, &(gathering){0}, store, k, 1);
    return dry_run.bytes;
}

/* Keeps the cheapest labels in order, the first among equals first. The cost of label c + 1 is
 * costs[c * stride], and a difference of `unit` is a factor of e in probability. */
static void rank(const vx_field *field, const float *costs, size_t stride, double unit,
                 vx_candidate *candidates)
{
    size_t order[VX_MAX_CANDIDATES + 1] = {0}, n = 0;
    for (size_t c = 0; c < field->k; c++) {
        size_t at = n;
        for (; at > 0 && costs[c * stride] < costs[order[at - 1] * stride]; at--)
            order[at] = order[at - 1];
        order[at] = c;
        n += n < field->n_candidates;
    }
    for (size_t i = 0; i < n; i++) {
        double steps = (costs[order[i] * stride] - costs[order[0] * stride]) / unit * VX_COST_STEPS;
        candidates[i] =
            (vx_candidate){(uint16_t)(order[i] + 1), i == 0               ? 0
                                                     : steps < UINT16_MAX ? (uint16_t)lround(steps)
                                                                          : UINT16_MAX};
    }
}

/* K-means has no variances. A voxel takes that of its nearest cluster or, if it lies further out
 * than is usual there, its own: so a noisy voxel is easier to persuade. */
static void weigh(const gathering *job, vx_points points, size_t i, size_t worker,
                  vx_candidate *candidates)
{
    const vx_clustering *c = job->clustering;
    if (c->settings.mixture) {
        vx_posterior *work = &c->em.workers[worker];
        if (i % VX_BATCH == 0)
            vx_posterior_costs(work, &c->em.mixture, points, i);
        rank(job->field, work->costs + i % VX_BATCH, VX_BATCH, 1, candidates);
        return;
    }
    float *costs = job->costs + worker * c->k * VX_LANES;
    size_t nearest = 0;
    if (i % VX_LANES == 0)
        c->ctx->kernels->distances(vx_point(points, i), points.d, c->centres, c->k, costs);
    costs += i % VX_LANES;
    for (size_t j = 1; j < c->k; j++)
        nearest = costs[j * VX_LANES] < costs[nearest * VX_LANES] ? j : nearest;
    double spread = c->model->spreads[nearest] * c->metric.scale;
    double squares = fmax(costs[nearest * VX_LANES], spread * spread) + FLT_MIN;
    rank(job->field, costs, VX_LANES, 2 * squares / (double)c->metric.rank, candidates);
}

static vx_status weigh_chunk(void *arg, size_t block, size_t worker, void *result)
{
    const gathering *job = arg;
    vx_blocks *blocks = &job->clustering->blocks;
    size_t rows = blocks->store->header.chunk_rows, point = 0;
    vx_belief *beliefs = result;
    vx_candidate *candidates = (vx_candidate *)(beliefs + rows);
    vx_points points;
    if (vx_block_size(blocks, block) == 0)
        return VOXCLUST_OK;
    VX_TRY(vx_blocks_get(blocks, block, worker, &points));
    for (size_t row = 0; row < rows; row++, candidates += job->field->n_candidates) {
        if (!vx_blocks_has(blocks, block * rows + row))
            continue;
        weigh(job, points, point++, worker, candidates);
        beliefs[row] = vx_field_believe(job->field, candidates, NULL, 0);
    }
    return VOXCLUST_OK;
}

static vx_status keep_chunk(void *arg, size_t block, const void *result)
{
    const vx_field *field = ((const gathering *)arg)->field;
    size_t rows = field->store->header.chunk_rows, n = vx_store_rows(field->store, block);
    const vx_belief *beliefs = result;
    vx_step_advance(field->ctx, 1);
    VX_TRY(vx_field_write_beliefs(field, block * rows, n, beliefs));
    return vx_field_write_candidates(field, block * rows, n,
                                     (const vx_candidate *)(beliefs + rows));
}

vx_status vx_evidence_gather(vx_clustering *c, const vx_field *field)
{
    vx_arena arena = vx_arena_new(c->ctx);
    gathering job = {.clustering = c, .field = field};
    uint64_t n_fit = vx_memory_left(c->ctx) / vx_evidence_memory(c->ctx, c->store, c->k);
    const vx_mapreduce loop = {.n_items = c->store->n_chunks,
                               .n_workers = vx_max(1, vx_min(c->blocks.n_workers, n_fit)),
                               .result_size = result_size(c->store, c->k),
                               .arg = &job,
                               .task = weigh_chunk,
                               .merge = keep_chunk};
    equip(&arena, &job, c->store, c->k, loop.n_workers);
    vx_step_begin(c->ctx, "weighing", c->store->n_chunks);
    vx_status status =
        arena.status == VOXCLUST_OK ? vx_mapreduce_run(c->ctx, &loop, job.buffer) : arena.status;
    vx_arena_free(&arena);
    return status;
}
