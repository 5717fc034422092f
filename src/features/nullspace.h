/* Measuring the null space of a matrix's rows: the directions in which they do not vary. For a
 * store it follows from the basis instead. */
#ifndef VX_FEATURES_NULLSPACE_H
#define VX_FEATURES_NULLSPACE_H

#include "features/metric.h"

/* Sets the metric's rank and directions from a random sample of its points. A caller's matrix may
 * have columns that are constant or follow from others, and counting those inflates k. */
vx_status vx_nullspace_measure(vx_context *ctx, vx_metric *metric, vx_points sample);

#endif
