/* Solving the normal equations of a chunk's voxels, and marking those that cannot be fitted. */
#ifndef VX_FIT_SOLVE_H
#define VX_FIT_SOLVE_H

#include "basis/incomplete.h"
#include "fit/planes.h"
#include "store/chunk.h"

/* One thread's work space. */
typedef struct {
    vx_chunk chunk; /* the result */
    double *panel, *product;
    float *room; /* for spilled planes */
    vx_incomplete incomplete;
} vx_solver;

vx_solver vx_solver_new(vx_arena *arena, const vx_fit_job *job);

/* Fills solver->chunk, counts the fates in `seal`, and releases the chunk's planes. */
vx_status vx_solve(vx_solver *solver, vx_planes *planes, uint64_t chunk, vx_seal *seal);

#endif
