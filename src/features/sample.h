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
 * head of it is such a sample too. The features must have their space, and no block may have been
 * read. `gap_frames` starts as zeros too, and gets the frames that were bridged in each point. */
vx_status vx_sample_draw(vx_features *features, uint64_t seed, vx_points sample,
                         uint32_t *gap_frames);

/* The same for features that have none yet: it is measured on the store and on this sample. */
vx_status vx_sample_calibrate(vx_features *features, uint64_t seed, vx_points sample,
                              uint32_t *gap_frames);

/* Voxels with a gap in common look alike for that reason alone. So this moves those to the head of
 * the sample whose gaps are no longer than in the fullest tenth of it, or in its fullest `least`
 * points if that is more. Gives their number. */
size_t vx_sample_prefer_whole(vx_points sample, const uint32_t *gap_frames, size_t least);

/* The number of different points, or `limit` if there are that many. */
vx_status vx_count_distinct(vx_context *ctx, vx_points points, size_t limit, size_t *count);

#endif
