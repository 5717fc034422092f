#include "cluster/means.h"

#include <math.h>

#include "kmeans/tclust.h"

static vx_status add_coefficients(void *arg, uint64_t block, size_t worker, void *result)
{
    const vx_partition *p = arg;
    const vx_blocks *blocks = p->assignments.blocks;
    vx_block_reader *reader = &blocks->readers[worker];
    const vx_assigned *assigned = &p->assignments.buffers[worker];
    size_t d = blocks->d, rows = blocks->store->header.chunk_rows, point = 0, n = 0;
    const double *kept = vx_partition_tally(p).kept;
    VX_TRY(vx_chunk_read_bridged(blocks->store, block, &reader->bridge, &reader->chunk, NULL));
    VX_TRY(vx_assignments_read(&p->assignments, block, worker));
    for (uint32_t row = 0; row < rows; row++) {
        if (!vx_blocks_has(blocks, block * rows + row))
            continue;
        if (vx_cut_keeps(vx_assignments_cut_of(&p->assignments, block),
                         assigned->distance[point]) ||
            kept[assigned->label[point]] == 0) {
            reader->rows[n] = row;
            assigned->label[n++] = assigned->label[point];
        }
        point++;
    }
    for (size_t j = 0; j < d; j++)
        for (size_t i = 0; i < n; i++)
            ((double *)result)[assigned->label[i] * d + j] +=
                reader->chunk.coefficients[j * rows + reader->rows[i]];
    return VOXCLUST_OK;
}

static vx_status merge_coefficients(void *arg, size_t stripe, const void *result)
{
    const vx_partition *p = arg;
    const vx_tally tally = vx_partition_tally(p);
    size_t d = p->assignments.blocks->d;
    for (size_t i = 0; i < p->k * d; i++) {
        double n = tally.kept[i / d] > 0 ? tally.kept[i / d] : tally.sizes[i / d];
        tally.sums[i] = (stripe > 0 ? tally.sums[i] : 0) + ((const double *)result)[i] / fmax(n, 1);
    }
    return VOXCLUST_OK;
}

vx_status vx_mean_curves(vx_partition *p)
{
    vx_blocks *blocks = p->assignments.blocks;
    const vx_pass pass = {"averaging", p->k * blocks->d * sizeof(double), p, add_coefficients,
                          merge_coefficients};
    VX_TRY(vx_assignments_cut(&p->assignments,
                              vx_kept_count(vx_store_fitted(blocks->store), p->alpha)));
    return vx_blocks_pass(blocks, &pass);
}

typedef struct {
    const vx_partition *partition;
    double *levels;
} levelling;

static vx_status add_means(void *arg, uint64_t block, size_t worker, void *result)
{
    const vx_assignments *assignments = &((const levelling *)arg)->partition->assignments;
    const vx_blocks *blocks = assignments->blocks;
    vx_chunk *chunk = &blocks->readers[worker].chunk;
    size_t rows = blocks->store->header.chunk_rows;
    VX_TRY(vx_chunk_read_summary(blocks->store, block, chunk));
    VX_TRY(vx_assignments_read(assignments, block, worker));
    const uint32_t *label = assignments->buffers[worker].label;
    for (size_t row = 0; row < rows; row++)
        if (vx_blocks_has(blocks, block * rows + row))
            ((double *)result)[*label++] += chunk->summary[VX_MEAN * rows + row];
    return VOXCLUST_OK;
}

static vx_status merge_means(void *arg, size_t stripe, const void *result)
{
    const levelling *job = arg;
    const double *sizes = vx_partition_tally(job->partition).sizes;
    (void)stripe;
    for (size_t c = 0; c < job->partition->k; c++)
        job->levels[c] += ((const double *)result)[c] / fmax(sizes[c], 1);
    return VOXCLUST_OK;
}

vx_status vx_mean_levels(vx_partition *p, const vx_plan *plan, double *levels)
{
    const vx_basis_spec *basis = &plan->basis.spec;
    const double *curves = vx_partition_tally(p).sums;
    if (basis->detrend == VX_DETREND_RESIDUAL)
        return vx_blocks_pass(p->assignments.blocks,
                              &(vx_pass){NULL, p->k * sizeof(double), &(levelling){p, levels},
                                         add_means, merge_means});
    for (size_t c = 0; c < p->k; c++)
        for (size_t j = 0; j < basis->d; j++)
            levels[c] +=
                plan->trend[j].remove[0] * curves[c * basis->d + j] / (double)basis->n_frames;
    return VOXCLUST_OK;
}
