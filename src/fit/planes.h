/* The running sums of the voxels in flight.
 *
 * A plane holds one number for each voxel. There is a plane for each of the plan's sums, then the
 * voxel's first sample, then its sum of squares, then the words that record missing samples.
 *
 * In memory, chunk c has all its planes side by side in slot c % n_slots of a ring. Workers share
 * one ring, or have one each if they are apart, and may then park a chunk in a scratch file.
 *
 * When spilled, memory holds only the four sums that the current frames touch, `first` and
 * `squares`, for the current slab; each goes to the scratch file once it is final. */
#ifndef VX_FIT_PLANES_H
#define VX_FIT_PLANES_H

#include "fit/job.h"
#include "io/folder.h"

enum { VX_PLANE_FIRST, VX_PLANE_SQUARES, VX_PLANE_MISSING }; /* counted from the plan's n_sums */

typedef struct {
    const vx_fit_job *job;
    size_t rows, n_sums, n_planes;
    float *memory;
    bool *incomplete; /* by chunk: some sample is missing */
    vx_file file;
} vx_planes;

vx_planes vx_planes_new(vx_arena *arena, const vx_fit_job *job);

/* The planes as one worker sees them. */
vx_planes vx_planes_of(const vx_planes *planes, size_t worker);

/* The size of the scratch file, if it is fully used. */
uint64_t vx_planes_disk(const vx_fit_job *job);

vx_status vx_planes_open(vx_planes *planes, const vx_folder *folder);
void vx_planes_close(vx_planes *planes);

/* A chunk's part of a sum, `first` or `squares`. */
float *vx_planes_at(const vx_planes *planes, uint64_t chunk, size_t plane);

/* Sets bits in word `word` of the records of n voxels, all in one chunk. `scratch` holds n. */
vx_status vx_planes_mark(vx_planes *planes, size_t word, uint64_t voxel, size_t n,
                         const uint32_t *bits, uint32_t *scratch);

/* Tells that the frames before `frame` are in for n voxels, whose last group began at `previous`.
 * Frames are counted within the selection. */
vx_status vx_planes_retire(vx_planes *planes, uint64_t voxel, uint64_t n, uint64_t previous,
                           uint64_t frame);

/* A finished chunk's planes, [n_planes][rows]. `room` is that size, and is used when spilled. */
vx_status vx_planes_collect(vx_planes *planes, uint64_t chunk, float *room, const float **found);

/* Makes a chunk's slot ready for the next. */
void vx_planes_release(vx_planes *planes, uint64_t chunk);

/* Moves a chunk from its slot to the scratch file, after the frames from `begin` to `end`, both
 * multiples of VX_WORD_FRAMES. */
vx_status vx_planes_park(vx_planes *planes, uint64_t chunk, uint64_t begin, uint64_t end);

/* Moves it back. Only the last stretch needs the record of what earlier ones missed. */
vx_status vx_planes_unpark(vx_planes *planes, uint64_t chunk, bool is_last);

#endif
