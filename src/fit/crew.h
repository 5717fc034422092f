/* The threads of stage 1 with their work spaces, and what they share on the way from samples to
 * written chunks. */
#ifndef VX_FIT_CREW_H
#define VX_FIT_CREW_H

#include "fit/project.h"
#include "fit/solve.h"
#include "store/flusher.h"

typedef struct {
    const vx_fit_job *job;
    vx_planes planes;
    vx_margins margins;
    float *series; /* of the header's voxels */
    vx_projector *projectors;
    vx_solver *solvers;
    vx_flusher flusher;
} vx_crew;

vx_crew vx_crew_new(vx_arena *arena, const vx_fit_job *job);

/* Calls `walk`, and returns once the chunks that it solved are on the disk. */
vx_status vx_crew_run(vx_crew *crew, const vx_store *store, vx_status (*walk)(void *arg),
                      void *arg);

/* The whole of the progress that the next two make, if this many voxels are read. */
uint64_t vx_crew_work(const vx_crew *crew, uint64_t n_voxels);

/* Projects voxels `begin` to `end` of the batch. */
vx_status vx_crew_project(vx_crew *crew, size_t worker, const vx_batch *batch, uint64_t begin,
                          uint64_t end);

/* Solves and writes a chunk whose frames are all in, if it is wanted. */
vx_status vx_crew_solve(vx_crew *crew, size_t worker, uint64_t chunk);

#endif
