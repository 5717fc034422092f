/* The options of stage 2, checked and with their defaults filled in. */
#ifndef VX_CLUSTER_SETTINGS_H
#define VX_CLUSTER_SETTINGS_H

#include "cluster/metric.h"

typedef enum { VX_FULL, VX_SHARED, VX_DIAGONAL, VX_SPHERICAL } vx_covariance;

extern const char *const vx_model_names[];      /* by `mixture`; ends with NULL */
extern const char *const vx_covariance_names[]; /* by vx_covariance; ends with NULL */

typedef struct {
    bool wanted;
    double percentile; /* of a voxel's curve, which is its baseline; negative for the mean */
    double offset;     /* what the camera reads in the dark */
} vx_dff;

typedef struct {
    bool paper; /* the paper's starts and contrast, in place of ours */
    size_t k_min, k_max;
    double alpha;
    vx_metric_kind metric;
    size_t starts;
    uint64_t sample; /* 0 to size it by d */
    uint64_t seed;
    vx_dff dff;
    bool mixture;
    vx_covariance covariance;

    /* If not NULL, the sweep comes from here and not from a search, and this k is taken from it. */
    const struct vx_saved *from;
    size_t k_taken;

    /* Only to be recorded. */
    const char *regressors;
    double decay;
} vx_cluster_settings;

/* Leaves options->from to the caller. */
vx_status vx_cluster_settings_read(vx_context *ctx, const voxclust_cluster_options *options,
                                   vx_cluster_settings *settings);

/* Turns what that gave into the settings of a saved sweep, unless the options contradict it. */
vx_status vx_cluster_settings_adopt(vx_context *ctx, const voxclust_cluster_options *options,
                                    const struct vx_saved *from, vx_cluster_settings *settings);

/* Changes whenever a setting that shapes the result does. */
uint64_t vx_cluster_settings_hash(const vx_cluster_settings *settings);

#endif
