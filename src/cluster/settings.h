/* The options of stage 2, checked and with their defaults filled in. */
#ifndef VX_CLUSTER_SETTINGS_H
#define VX_CLUSTER_SETTINGS_H

#include "cluster/metric.h"

typedef struct {
    bool paper; /* the paper's starts and contrast, in place of ours */
    size_t k_min, k_max;
    double alpha;
    vx_metric_kind metric;
    size_t starts;
    uint64_t sample; /* 0 to size it by d */
    uint64_t seed;
} vx_cluster_settings;

vx_status vx_cluster_settings_read(vx_context *ctx, const voxclust_cluster_options *options,
                                   vx_cluster_settings *settings);

/* Changes whenever a setting does. */
uint64_t vx_cluster_settings_hash(const vx_cluster_settings *settings);

#endif
