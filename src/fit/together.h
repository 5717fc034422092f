/* The walk that suits any input: all threads work on one slab, and read its next batch while
 * earlier ones are projected and finished chunks are solved and written. */
#ifndef VX_FIT_TOGETHER_H
#define VX_FIT_TOGETHER_H

#include "fit/job.h"

/* The memory that the walk takes under the job's schedule. */
uint64_t vx_together_memory(const vx_fit_job *job);

/* Reads the volume and writes the wanted chunks. */
vx_status vx_walk_together(const vx_fit_job *job, const vx_store *store);

#endif
