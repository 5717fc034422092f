/* The main loop of stage 1: reading the volume slab by slab, while earlier batches are projected
 * and finished chunks are solved and written. */
#ifndef VX_FIT_WALK_H
#define VX_FIT_WALK_H

#include "fit/job.h"

/* The memory that the walk takes under the job's schedule. */
uint64_t vx_walk_memory(const vx_fit_job *job);

/* Reads the volume and writes the wanted chunks. */
vx_status vx_walk(const vx_fit_job *job, const vx_store *store);

#endif
