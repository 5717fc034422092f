/* Taking a voxel's brightness out of its coefficients, so that clusters follow activity. It comes
 * before the metric. */
#ifndef VX_FEATURES_NORMALISE_H
#define VX_FEATURES_NORMALISE_H

#include "basis/plan.h"
#include "features/points.h"

typedef struct {
    bool wanted;
    double percentile; /* of a voxel's curve, which is its baseline; negative for the mean */
    double offset;     /* what the camera reads in the dark */
} vx_dff;

typedef struct {
    const vx_kernels *kernels;
    const vx_plan *plan;
    vx_dff dff;          /* if not wanted, curves are centred and scaled to unit length */
    double floor;        /* the least that dF is divided by */
    float *root, *zeros; /* of X'X, as vx_kernels.transform takes them */
} vx_normaliser;

vx_normaliser vx_normaliser_new(vx_arena *arena, const vx_plan *plan, vx_dff dff);

/* In place. Point i is row rows[i] of the chunk whose summary is given. `spare` has room for one
 * panel. */
void vx_normalise(const vx_normaliser *normaliser, const float *summaries, size_t chunk_rows,
                  const uint32_t *rows, vx_points points, float *spare);

#endif
