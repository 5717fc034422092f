/* A finished clustering as users see it: clusters in order, and a label for every voxel. */
#ifndef VX_CLUSTER_OUTCOME_H
#define VX_CLUSTER_OUTCOME_H

#include "cluster/cluster.h"

/* Fills in `clusters`, `coefficients`, `activity` and `labels` from the centres and the last
 * step's tally. The clusters of a saved model keep their order. */
vx_status vx_outcome_order(vx_clustering *clustering);

/* The voxels of one chunk. All are 0 where a voxel has no such value. */
typedef struct {
    uint64_t first, n;
    const uint16_t *label;
    const float *distance; /* in the metric's own units */
    const float *mean;
    const float *confidence; /* of a mixture in the label */
} vx_voxels;

static inline size_t vx_outcome_result_size(size_t chunk_rows)
{
    return chunk_rows * (3 * sizeof(float) + sizeof(uint16_t));
}

/* Shows `take` all the voxels in order, on the calling thread. */
vx_status vx_outcome_emit(vx_clustering *clustering,
                          vx_status (*take)(void *arg, const vx_voxels *voxels), void *arg);

#endif
