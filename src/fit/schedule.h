/* Choosing the sizes of slabs and batches, and the number of threads, that fit the memory budget.
 */
#ifndef VX_FIT_SCHEDULE_H
#define VX_FIT_SCHEDULE_H

#include "fit/job.h"

/* Sets job->schedule to the fastest that takes at most `budget` bytes. If there is none, sets it
 * to the smallest and returns false. */
bool vx_schedule_choose(vx_fit_job *job, uint64_t budget);

/* What the walk takes under job->schedule: of memory, and of scratch files if it reads n_voxels. */
uint64_t vx_schedule_memory(const vx_fit_job *job);
uint64_t vx_schedule_disk(const vx_fit_job *job, uint64_t n_voxels);

/* Whether the schedule must read some of the input more than once. */
bool vx_schedule_rereads(const vx_fit_job *job);

#endif
