/* Metrics. Each maps coefficients b to a point y = B (b - origin), and distances are Euclidean
 * between such points. B is upper triangular and banded. */
#ifndef VX_CLUSTER_METRIC_H
#define VX_CLUSTER_METRIC_H

#include "basis/plan.h"
#include "cluster/points.h"

typedef enum {
    VX_METRIC_CURVE,
    VX_METRIC_COLUMNS,
    VX_METRIC_PLAIN,
    VX_METRIC_CORRELATION
} vx_metric_kind;

extern const char *const vx_metric_names[]; /* by vx_metric_kind; ends with NULL */

typedef struct {
    vx_metric_kind kind;
    const vx_plan *plan;
    size_t d, width;
    bool is_centred; /* every curve has been given a mean of 0 */
    bool is_saved;   /* it comes from a saved model, so no sample may change it */

    /* These three settle the metric. The origin lies among the data, and the scale is a power of
     * two that brings them near 1, so that floats neither cancel nor overflow. */
    double *origin;
    double *deviations; /* of the columns, for VX_METRIC_COLUMNS */
    double scale;       /* a distance between points is this many times the metric's own */

    double *root;        /* B / scale, as band[i][s] = B[i][i + s] */
    float *band, *shift; /* B and the origin, for the kernel */

    /* Detrending and gaps leave directions in which points differ only by rounding. The first
     * d - rank vectors here span those. */
    size_t rank;
    vx_eigen directions;
    double *work;
} vx_metric;

vx_metric vx_metric_new(vx_arena *arena, vx_metric_kind kind, const vx_plan *plan);

/* Chooses the origin and the scale from a random sample of coefficients. Set `deviations` first. */
void vx_metric_calibrate(vx_metric *metric, vx_points sample);

/* Derives the rest, once the origin, the deviations and the scale are set. */
vx_status vx_metric_settle(vx_context *ctx, vx_metric *metric);

/* Turns coefficients into points in place. `spare` has room for one panel. */
void vx_metric_apply(const vx_context *ctx, const vx_metric *metric, vx_points points,
                     float *spare);

/* The coefficients of a point. Not for several threads at once. */
void vx_metric_invert(const vx_metric *metric, const float *point, double *coefficients);

#endif
