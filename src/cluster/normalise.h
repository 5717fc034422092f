/* Taking a voxel's brightness out of its coefficients, so that clusters follow activity. It needs
 * only the store, and comes before the metric. */
#ifndef VX_CLUSTER_NORMALISE_H
#define VX_CLUSTER_NORMALISE_H

#include "cluster/blocks.h"
#include "cluster/settings.h"

typedef struct vx_normaliser {
    const vx_kernels *kernels;
    const vx_plan *plan;
    vx_dff dff;          /* if not wanted, curves are centred and scaled to unit length */
    double floor;        /* the least that dF is divided by */
    float *root, *zeros; /* of X'X, as vx_kernels.transform takes them */
} vx_normaliser;

static inline bool vx_normalises(const vx_cluster_settings *settings)
{
    return settings->dff.wanted || settings->metric == VX_METRIC_CORRELATION;
}

vx_normaliser vx_normaliser_new(vx_arena *arena, const vx_plan *plan, vx_dff dff);

/* Sets the floor of dF/F from the brightness of the store's voxels. */
vx_status vx_normaliser_calibrate(vx_normaliser *normaliser, vx_blocks *blocks);

/* In place, for points whose rows and summary are in `reader`, which has chunks of `chunk_rows`. */
void vx_normalise(const vx_normaliser *normaliser, const vx_block_reader *reader, size_t chunk_rows,
                  vx_points points);

#endif
