/* Carrying a fitted curve across the frames that its voxel lacks.
 *
 * Least squares leaves a curve free to swing where it has no samples, and the swing would pass for
 * activity. So the curve is fitted again as if the frames of each gap had been measured at the
 * slow mean of those around them, with a weight w. That takes only the coefficients and the
 * pattern of missing frames. In no direction does the variance of noise then exceed a complete
 * voxel's by more than a factor of 1 / (4 w (1 - w)). */
#ifndef VX_BASIS_BRIDGE_H
#define VX_BASIS_BRIDGE_H

#include "basis/pattern.h"
#include "basis/plan.h"

typedef enum {
    VX_KEEP_SHAPE, /* brief holes, which the basis spans by itself, are left as they are fitted */
    VX_KEEP_NOISE  /* every hole is a gap, and noise is nowhere greater than a complete voxel's */
} vx_bridging;

typedef struct {
    const vx_plan *plan;
    vx_bridging bridging;
    uint32_t *pattern;               /* the caller sets it */
    double *present, *gaps, *factor; /* band matrices: X'X over those frames, and of the new fit */
    double *ones, *floor;            /* X'1 over the frames present; the least pivots */
    struct vx_bridge_row *work;
} vx_bridge;

vx_bridge vx_bridge_new(vx_arena *arena, const vx_plan *plan, vx_bridging bridging);

/* Bridges n voxels that share the pattern, in place. Their coefficient j begins at
 * columns + j * stride. Gives the number of frames in the gaps. */
size_t vx_bridge_apply(vx_bridge *bridge, float *columns, size_t stride, size_t n);

#endif
