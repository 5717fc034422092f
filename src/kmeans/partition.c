#include "kmeans/partition.h"

#include <string.h>

#include "kmeans/tclust.h"

vx_partition vx_partition_new(vx_arena *arena, vx_blocks *blocks, size_t k, double alpha,
                              bool has_posteriors)
{
    vx_partition partition = {.k = k, .alpha = alpha};
    partition.assignments = vx_assignments_new(arena, blocks, has_posteriors);
    partition.tally = vx_alloc(arena, 1, vx_tally_size(k, blocks->d));
    return partition;
}

typedef struct {
    vx_assignments *assignments;
    const float *centres;
    size_t k;
    bool trims; /* so that points can be tallied only in a second pass */
    vx_tally tally;
} stepping;

static void add_points(const stepping *job, vx_points points, uint64_t block, size_t worker,
                       vx_tally tally)
{
    const vx_blocks *blocks = job->assignments->blocks;
    const vx_kernels *kernels = blocks->ctx->kernels;
    const vx_assigned *assigned = &job->assignments->buffers[worker];
    float *rows = blocks->readers[worker].panel;
    vx_cut *cut = vx_assignments_cut_of(job->assignments, block);
    for (size_t i = 0; i < points.n; i++) {
        size_t c = assigned->label[i];
        if (i % VX_LANES == 0)
            kernels->transpose(vx_point(points, i), points.d, rows);
        tally.sizes[c]++;
        if (job->trims && !vx_cut_keeps(cut, assigned->distance[i]))
            continue;
        tally.kept[c]++;
        tally.squares[c] += assigned->distance[i];
        kernels->accumulate(tally.sums + c * points.d, rows + i % VX_LANES * points.d, points.d);
    }
}

static vx_status assign_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const stepping *job = arg;
    vx_blocks *blocks = job->assignments->blocks;
    const vx_assigned *assigned = &job->assignments->buffers[worker];
    vx_points points;
    VX_TRY(vx_blocks_get(blocks, block, worker, &points));
    vx_assign(blocks->ctx->kernels, points, job->centres, job->k, assigned->distance,
              assigned->label);
    if (!job->trims)
        add_points(job, points, block, worker, vx_tally_in(result, job->k, points.d));
    return vx_assignments_write(job->assignments, block, worker);
}

static vx_status tally_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const stepping *job = arg;
    vx_points points;
    VX_TRY(vx_blocks_get(job->assignments->blocks, block, worker, &points));
    VX_TRY(vx_assignments_read(job->assignments, block, worker));
    add_points(job, points, block, worker, vx_tally_in(result, job->k, points.d));
    return VOXCLUST_OK;
}

static vx_status merge_tally(void *arg, size_t stripe, const void *result)
{
    const stepping *job = arg;
    size_t n = vx_tally_size(job->k, job->assignments->blocks->d) / sizeof(double);
    (void)stripe;
    for (size_t i = 0; i < n; i++)
        job->tally.sums[i] += ((const double *)result)[i];
    return VOXCLUST_OK;
}

vx_status vx_partition_assign(vx_partition *partition, const char *step)
{
    vx_assignments *assignments = &partition->assignments;
    const vx_tally tally = vx_partition_tally(partition);
    vx_blocks *blocks = assignments->blocks;
    uint64_t n = blocks->starts[blocks->store->n_chunks],
             n_kept = vx_kept_count(n, partition->alpha);
    size_t size = vx_tally_size(partition->k, blocks->d);
    stepping job = {assignments, partition->centres, partition->k, n_kept < n, tally};
    memset(tally.sums, 0, size);
    if (!job.trims)
        return vx_blocks_pass(blocks, &(vx_pass){step, size, &job, assign_block, merge_tally});
    VX_TRY(vx_blocks_pass(blocks, &(vx_pass){step, 0, &job, assign_block, NULL}));
    VX_TRY(vx_assignments_cut(assignments, n_kept));
    return vx_blocks_pass(blocks, &(vx_pass){step, size, &job, tally_block, merge_tally});
}
