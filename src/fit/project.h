/* Projecting a batch of frames on the basis: adding its share to each voxel's sums. */
#ifndef VX_FIT_PROJECT_H
#define VX_FIT_PROJECT_H

#include "fit/margins.h"

/* One thread's work space. */
typedef struct {
    float *decoded;
    uint32_t *missing, *scratch;
    vx_margin *room;
} vx_projector;

vx_projector vx_projector_new(vx_arena *arena, const vx_fit_job *job);

/* How many of the frames from `frame` to `end`, counted within the selection, are projected in one
 * pass over the sums. */
uint64_t vx_project_group(const vx_fit_job *job, uint64_t frame, uint64_t end);

/* Projects voxels `begin` to `end` of the batch, and copies the samples of any that are among the
 * header's series into `series`. No other thread may be at work in the same chunks. */
vx_status vx_project(vx_projector *projector, vx_planes *planes, vx_margins *margins,
                     const vx_batch *batch, uint64_t begin, uint64_t end, float *series);

#endif
