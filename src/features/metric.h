/* Metrics. Each maps coefficients b to a point y = B (b - origin), and distances are Euclidean
 * between such points. B is upper triangular and banded. */
#ifndef VX_FEATURES_METRIC_H
#define VX_FEATURES_METRIC_H

#include "basis/plan.h"
#include "features/points.h"

typedef struct vx_metric vx_metric;

/* One value of --metric. metric.c has the table of them. */
typedef struct {
    const char *name;
    /* Entry j of a diagonal B. NULL to compare the curves themselves, for which B'B = X'X. */
    double (*weight)(const vx_metric *metric, size_t j);
    bool needs_deviations; /* of the columns, which are measured on the store and saved */
    bool standardises;     /* each curve is first centred and scaled to unit length */
} vx_metric_kind;

/* NULL if there is none of that name. */
const vx_metric_kind *vx_metric_named(const char *name);

/* The same for the value of the option, where a wrong name is an error that lists the others. */
vx_status vx_metric_choose(vx_context *ctx, const char *name, const vx_metric_kind **kind);

struct vx_metric {
    const vx_metric_kind *kind;
    const vx_plan *plan;
    size_t d, width;
    bool is_centred; /* every curve has been given a mean of 0 */

    /* These three define the metric. The origin lies among the data, and the scale is a power of
     * two that brings them near 1, so that floats neither cancel nor overflow. */
    double *origin;
    double *deviations; /* of the columns, if the kind needs them */
    double scale;       /* a distance between points is this many times the metric's own */

    double *root;        /* B / scale, as band[i][s] = B[i][i + s] */
    float *band, *shift; /* B and the origin, for the kernel */

    /* Detrending and gaps leave directions in which points differ only by rounding. The first
     * d - rank vectors here are a basis of that null space. */
    size_t rank;
    vx_eigen directions;
    double *work;
};

vx_metric vx_metric_new(vx_arena *arena, const vx_metric_kind *kind, const vx_plan *plan);

/* Chooses the origin and the scale from a random sample of coefficients. Set `deviations` first. */
void vx_metric_calibrate(vx_metric *metric, vx_points sample);

/* Derives B and its null space, once the origin, the deviations and the scale are set. */
vx_status vx_metric_factor(vx_context *ctx, vx_metric *metric);

/* Turns coefficients into points in place. `spare` has room for one panel. */
void vx_metric_apply(const vx_context *ctx, const vx_metric *metric, vx_points points,
                     float *spare);

/* The coefficients of a point. Not for several threads at once. */
void vx_metric_invert(const vx_metric *metric, const float *point, double *coefficients);

#endif
