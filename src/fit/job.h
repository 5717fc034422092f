/* What the parts of stage 1 share.
 *
 * The volume is walked in slabs: runs of voxels that are followed from the first frame to the
 * last, a batch of frames at a time. Each voxel gathers sums, kept in planes. When the walk has
 * passed a store chunk, its sums are solved for coefficients and written. */
#ifndef VX_FIT_JOB_H
#define VX_FIT_JOB_H

#include "basis/plan.h"
#include "store/store.h"
#include "volume/batch.h"
#include "volume/input/selection.h"

/* The kernels take frames in groups that never cross a multiple of these counts. */
enum { VX_WORD_FRAMES = 32, VX_DENSE_FRAMES = 2 * VX_WORD_FRAMES };

/* How the walk uses memory. No choice here changes a result. */
typedef struct {
    size_t n_workers;
    uint64_t slab_voxels, batch_frames;
    uint64_t n_slots; /* chunks whose planes are in memory at once */
    bool spilled;     /* only the planes that the current frames touch are; the rest are on disk */
    bool apart;       /* each worker has a slab, a batch and n_slots of its own */

    uint64_t spooled_frames; /* if not 0, the workers read from a spool that holds this many */
} vx_schedule;

typedef struct {
    vx_context *ctx;
    vx_volume *volume;
    const vx_selection *selection;
    const vx_store_header *header;
    const vx_plan *plan;
    uint64_t n_chunks;
    const bool *wanted; /* the chunks to write */
    vx_schedule schedule;
} vx_fit_job;

/* Whether every frame touches every sum. */
static inline bool vx_job_is_dense(const vx_fit_job *job)
{
    return job->header->basis.type != VX_BSPLINE;
}

/* Words in a voxel's record of missing samples; none if the input cannot lack any. */
static inline size_t vx_job_missing_words(const vx_fit_job *job)
{
    return vx_volume_may_lack_samples(job->volume)
               ? vx_div_up(job->selection->n_frames, VX_WORD_FRAMES)
               : 0;
}

/* Whether a chunk is wanted and has a voxel to read. */
static inline bool vx_job_reads(const vx_fit_job *job, uint64_t chunk)
{
    uint64_t begin = chunk * job->header->chunk_rows;
    uint64_t end = vx_min(begin + job->header->chunk_rows, job->volume->n_voxels);
    return job->wanted[chunk] && vx_selection_next(job->selection, begin, end) < end;
}

/* The first chunk from `chunk` on that is read, or `end`. */
static inline uint64_t vx_job_next_read(const vx_fit_job *job, uint64_t chunk, uint64_t end)
{
    while (chunk < end && !vx_job_reads(job, chunk))
        chunk++;
    return chunk;
}

#endif
