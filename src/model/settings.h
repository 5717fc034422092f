/* The options of a clustering, checked and with their defaults filled in. */
#ifndef VX_MODEL_SETTINGS_H
#define VX_MODEL_SETTINGS_H

#include "features/features.h"
#include "gmm/mixture.h"

typedef enum { VX_KMEANS, VX_GMM } vx_family;

extern const char *const vx_family_names[]; /* the values of --model; ends with NULL */

typedef struct {
    bool paper; /* the paper's starts and contrast, in place of ours */
    size_t k_min, k_max;
    double alpha;
    size_t starts;
    uint64_t sample; /* 0 to size it by d */
    uint64_t seed;
    vx_feature_options features;
    vx_family family;
    vx_covariance covariance;
    size_t k_taken; /* with --from, the k that is taken from the earlier sweep */
} vx_cluster_settings;

/* Leaves options->from, the regressors and their decay to the caller. */
vx_status vx_cluster_settings_read(vx_context *ctx, const voxclust_cluster_options *options,
                                   vx_cluster_settings *settings);

/* For --from: replaces what that gave with `earlier`, the settings of the model at `path`, whose
 * own k is `k`. Fails if the options contradict them. */
vx_status vx_cluster_settings_adopt(vx_context *ctx, const voxclust_cluster_options *options,
                                    const vx_cluster_settings *earlier, size_t k, const char *path,
                                    vx_cluster_settings *settings);

/* Changes whenever a setting that shapes the result does. */
uint64_t vx_cluster_settings_hash(const vx_cluster_settings *settings);

#endif
