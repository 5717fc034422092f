#include "cluster/labels.h"

#include <math.h>

#include "cluster/estimator.h"

typedef struct {
    const vx_assignments *assignments;
    const uint16_t *labels;
    const vx_clustering *result;
} labelling;

uint64_t vx_labels_size(bool has_posteriors)
{
    return sizeof(uint16_t) + (has_posteriors ? 2 : 1) * sizeof(float);
}

/* A result is the chunk's distances, its confidences and its labels. */
static vx_status gather_chunk(void *arg, size_t block, size_t worker, void *result)
{
    const labelling *job = arg;
    const vx_blocks *blocks = job->assignments->blocks;
    const vx_assigned *assigned = &job->assignments->buffers[worker];
    size_t rows = blocks->store->header.chunk_rows, point = 0;
    float *distance = result, *confidence = distance + rows;
    uint16_t *label = (uint16_t *)(confidence + rows);
    VX_TRY(vx_assignments_read(job->assignments, block, worker));
    for (size_t row = 0; row < rows; row++) {
        if (!vx_blocks_has(blocks, block * rows + row))
            continue;
        double length = sqrtf(assigned->squares[point]) / blocks->metric->scale;
        distance[row] = length < 1e38 ? (float)length : 1e38F;
        confidence[row] = assigned->confidence ? assigned->confidence[point] : 0;
        label[row] = job->labels[assigned->label[point++]];
    }
    return VOXCLUST_OK;
}

static vx_status keep_chunk(void *arg, size_t block, const void *result)
{
    const labelling *job = arg;
    const vx_clustering *c = job->result;
    const vx_store *store = job->assignments->blocks->store;
    size_t rows = store->header.chunk_rows, n = vx_store_rows(store, block);
    const float *values = result;
    vx_step_advance(store->ctx, 1);
    if (!vx_is_root(store->ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_image_write(&c->distance, block * rows, n, values));
    if (c->confidence.read)
        VX_TRY(vx_image_write(&c->confidence, block * rows, n, values + rows));
    return vx_image_write(&c->labels, block * rows, n, values + 2 * rows);
}

vx_status vx_labels_fill(const vx_partition *partition, const uint16_t *labels,
                         const vx_folder *folder, vx_clustering *result)
{
    const vx_blocks *blocks = partition->assignments.blocks;
    const vx_store *store = blocks->store;
    vx_context *ctx = store->ctx;
    if (vx_is_root(ctx)) {
        VX_TRY(vx_image_scratch(ctx, folder, VX_UINT16, store->n_voxels, &result->labels));
        VX_TRY(vx_image_scratch(ctx, folder, VX_FLOAT32, store->n_voxels, &result->distance));
        if (partition->assignments.has_posteriors)
            VX_TRY(vx_image_scratch(ctx, folder, VX_FLOAT32, store->n_voxels, &result->confidence));
        result->labels.largest = partition->k;
    }
    const vx_mapreduce loop = {.n_items = store->n_chunks,
                               .n_workers = blocks->n_workers,
                               .result_size = VX_VOXEL_RESULT_SIZE * store->header.chunk_rows,
                               .run = blocks->stripe_blocks,
                               .arg = &(labelling){&partition->assignments, labels, result},
                               .task = gather_chunk,
                               .merge = keep_chunk};
    vx_step_begin(ctx, "labelling", store->n_chunks);
    return vx_mapreduce_run(ctx, &loop, blocks->buffer);
}
