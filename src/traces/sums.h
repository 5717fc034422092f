/* The one read of the recording, which sums each region at each frame.
 *
 * Threads share the frames, and a region's voxels are added in their order, slab after slab. So no
 * bit depends on the threads or on the size of a slab. A missing sample counts as 0 here. */
#ifndef VX_TRACES_SUMS_H
#define VX_TRACES_SUMS_H

#include "traces/regions.h"

/* The least memory that it takes. */
uint64_t vx_sums_memory(const vx_traces_job *job);

/* `file` starts as zeros. Fails as soon as a sample differs from one that the store has kept. */
vx_status vx_sum_regions(const vx_traces_job *job, const vx_regions *regions, vx_file file);

#endif
