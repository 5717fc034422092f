/* The walk for samples that are at hand: each thread takes a slab of its own, and reads, projects
 * and solves it. No thread waits for another, and a batch is small enough to stay in the
 * processor's cache.
 *
 * It also serves a stream whose sums do not fit the memory. That is copied to a spool, a stretch of
 * frames at a time, and between stretches each slab's sums are parked on the disk. */
#ifndef VX_FIT_APART_H
#define VX_FIT_APART_H

#include "fit/job.h"

/* The memory that the walk takes under the job's schedule. */
uint64_t vx_apart_memory(const vx_fit_job *job);

/* Reads the volume and writes the wanted chunks. */
vx_status vx_walk_apart(const vx_fit_job *job, const vx_store *store);

#endif
