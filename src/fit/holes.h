/* Telling which of a chunk's zeros are holes: blank frames or planes, and the strips that
 * registration leaves along an edge.
 *
 * A hole has the shape of one, and lies where so many zeros cannot be chance. Both are judged from
 * the chunk alone, so no shard, region or budget changes the answer. voxclust-input(7) states the
 * rule. */
#ifndef VX_FIT_HOLES_H
#define VX_FIT_HOLES_H

#include "fit/margins.h"

/* One thread's work space. */
typedef struct {
    const vx_fit_job *job;
    uint64_t n_zeros; /* that are holes in the present chunk */

    vx_rows rows;
    size_t stride;
    const float *sums, *first, *squares, *missing; /* `missing` is NULL if nothing is */
    vx_margin *margins, *taken;                    /* [n_frames][stride], and of one frame */
    struct vx_hole_row *places;
    struct vx_hole_voxel *voxels;
    uint32_t *pattern; /* the frames in which voxel `known` lies in a hole */
    size_t known;
} vx_holes;

vx_holes vx_holes_new(vx_arena *arena, const vx_fit_job *job);

/* `found` is the chunk's planes, as vx_planes_collect gives them. */
vx_status vx_holes_find(vx_holes *holes, vx_margins *margins, const vx_planes *planes,
                        uint64_t chunk, const float *found);

/* The frames in which a voxel of the chunk lies in a hole, or NULL if it has no zero in one. It is
 * quickest for voxels in rising order. */
const uint32_t *vx_holes_of(vx_holes *holes, size_t voxel);

#endif
