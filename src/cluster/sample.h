/* The first pass over a store. */
#ifndef VX_CLUSTER_SAMPLE_H
#define VX_CLUSTER_SAMPLE_H

#include "cluster/blocks.h"

/* What the pass gathers from one stripe. */
static inline size_t vx_sample_result_size(size_t d)
{
    return (2 * d + 1) * sizeof(double);
}

/* Fills `sample`, which starts as zeros, with a uniform random sample in random order, so that any
 * head of it is such a sample too. Then settles the metric, and turns the sample and the blocks
 * into points. */
vx_status vx_sample_draw(vx_blocks *blocks, vx_metric *metric, uint64_t seed, vx_points sample);

/* The number of different points, or `limit` if there are that many. */
vx_status vx_count_distinct(vx_context *ctx, vx_points points, size_t limit, size_t *count);

#endif
