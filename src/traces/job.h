/* What the steps share that read each cell's trace from the recording, at the full frame rate.
 *
 * The voxels of each cell, and the quiet ones of each block of a grid, are a region. One read of
 * the recording leaves each region's weighted sum at each frame in a scratch file. Those then lose
 * their holes and their neuropil, a few frames at a time, and become dF/F, a few cells at a time.
 */
#ifndef VX_TRACES_JOB_H
#define VX_TRACES_JOB_H

#include "cells/cells.h"
#include "store/store.h"
#include "volume/volume.h"

typedef struct {
    vx_context *ctx;
    vx_volume *volume;
    const vx_store *store;
    const vx_cells *cells;
    const vx_folder *folder; /* for scratch files */
    double neuropil;         /* the share of it that is subtracted */
    uint64_t window;         /* frames, of the rolling baseline */
    double drift; /* the standard deviation of the whole field's, in the units of the traces */
} vx_traces_job;

/* The scratch file is [n_groups][n_regions] of these, each of which holds a group of frames. */
enum { VX_GROUP = 8 };

typedef struct {
    float at[VX_GROUP];
} vx_group;

static inline uint64_t vx_count_groups(const vx_traces_job *job)
{
    return vx_div_up(job->store->header.basis.n_frames, VX_GROUP);
}

/* Takes the memory of a pass over the scratch file. */
typedef void vx_allocator(vx_arena *arena, void *pass);

uint64_t vx_pass_memory(const vx_traces_job *job, vx_allocator *allocate, void *pass);

/* First lowers `size`, which is a member of the pass, until that fits the budget. */
vx_status vx_pass_allocate(const vx_traces_job *job, vx_arena *arena, vx_allocator *allocate,
                           void *pass, size_t *size);

/* Records that the recording is not the store's, as `sign` shows. */
#define VX_NOT_THE_STORES(job, sign, ...)                                                          \
    VX_BAD_INPUT((job)->ctx, "%s is not the recording that %s was fitted from: " sign,             \
                 (job)->volume->name, (job)->store->folder.path.text, __VA_ARGS__)

#endif
