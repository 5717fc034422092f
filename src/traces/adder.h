/* Adding the samples of a batch to the regions' sums, for one group of frames. */
#ifndef VX_TRACES_ADDER_H
#define VX_TRACES_ADDER_H

#include "traces/regions.h"

/* One thread's. */
typedef struct {
    const vx_traces_job *job;
    const vx_regions *regions;
    const float *series; /* that the store has kept */
    float *decoded;
    vx_group *sums; /* of each region */
} vx_adder;

vx_adder vx_adder_new(vx_arena *arena, const vx_traces_job *job, const vx_regions *regions,
                      const float *series);

/* The batch may have only some frames of the group. Fails if a sample differs from one that the
 * store has kept. */
vx_status vx_adder_add(const vx_adder *adder, const vx_batch *batch, uint64_t group);

#endif
