/* Drawing a random sample of a store's voxels, and calibrating the metric on it. */
#ifndef VX_FEATURES_SAMPLE_H
#define VX_FEATURES_SAMPLE_H

#include "features/features.h"

/* What the pass gathers from one stripe. */
static inline size_t vx_sample_result_size(size_t d)
{
    return (2 * d + 1) * sizeof(double);
}

/* Fills `sample`, which starts as zeros, with a uniform random sample in random order, so that any
 * head of it is such a sample too. The features must have their space. */
vx_status vx_sample_draw(vx_features *features, uint64_t seed, vx_points sample);

/* The same for features that have none yet: it is measured on the store and on this sample. */
vx_status vx_sample_calibrate(vx_features *features, uint64_t seed, vx_points sample);

/* The number of different points, or `limit` if there are that many. */
vx_status vx_count_distinct(vx_context *ctx, vx_points points, size_t limit, size_t *count);

#endif
