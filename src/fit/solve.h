/* Solving the normal equations of a chunk's voxels, and marking those that cannot be fitted. */
#ifndef VX_FIT_SOLVE_H
#define VX_FIT_SOLVE_H

#include "basis/incomplete.h"
#include "fit/holes.h"
#include "store/missing.h"

/* One thread's work space. */
typedef struct {
    vx_chunk chunk; /* the result */
    double *panel, *product;
    float *room; /* for spilled planes */
    vx_holes holes;
    vx_incomplete incomplete;
    vx_missing_writer list;
} vx_solver;

vx_solver vx_solver_new(vx_arena *arena, const vx_fit_job *job);

/* Fills solver->chunk, counts the fates in `seal`, drafts the list of missing samples, and
 * releases the chunk's planes. Holes in the header's `series` become NaN. */
vx_status vx_solve(vx_solver *solver, vx_planes *planes, vx_margins *margins, const vx_store *store,
                   uint64_t chunk, float *series, vx_seal *seal);

#endif
