/* The null directions of points that no basis describes. */
#ifndef VX_CLUSTER_SPAN_H
#define VX_CLUSTER_SPAN_H

#include "cluster/metric.h"

/* Sets the metric's rank and directions from a random sample of its points. A caller's matrix may
 * have columns that are constant or follow from others, and counting those inflates k. */
vx_status vx_span_measure(vx_context *ctx, vx_metric *metric, vx_points sample);

#endif
