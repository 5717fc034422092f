#include "fit/schedule.h"

#include "fit/apart.h"
#include "fit/planes.h"
#include "fit/together.h"
#include "volume/spool.h"

/* A slab of this many bytes a frame keeps even a spinning disk mostly reading, not seeking. */
#define RUN_BYTES VX_MIB
#define BATCH_BYTES (64 * VX_MIB)

/* A worker that is apart reads this much of a frame in one call, unless the sums would be more. */
#define OWN_RUN_BYTES (64 * VX_KIB)
#define OWN_SUMS_BYTES (32 * VX_MIB)

enum {
    GOOD_FRAMES = 64, /* in a batch: each plane then passes through the cache about once */
    FAIR_FRAMES = 16,
    QUICK_FRAMES = 256, /* if loading is so quick that with fewer, threads wait for each other */
    MIN_SLABS = 8       /* so that solving overlaps reading, and a killed run has something done */
};

/* The least number of frames in a batch that reads nothing twice. */
static uint64_t frame_unit(const vx_fit_job *job)
{
    uint64_t unit = job->volume->grain.frames;
    if (vx_job_is_dense(job))
        unit = vx_round_up(unit, VX_DENSE_FRAMES);
    return vx_min(unit, job->selection->n_frames);
}

static bool fits(vx_fit_job *job, uint64_t budget, vx_schedule s, uint64_t slabs_in_flight)
{
    s.slab_voxels = vx_min(s.slab_voxels, job->volume->n_voxels);
    s.batch_frames = vx_min(s.batch_frames, job->selection->n_frames);
    s.n_slots = vx_min(job->n_chunks,
                       slabs_in_flight * vx_div_up(s.slab_voxels, job->header->chunk_rows) + 1);
    job->schedule = s;
    return vx_together_memory(job) <= budget;
}

/* Tries batches from `most` frames down to `least`, in whole units. */
static bool fits_frames(vx_fit_job *job, uint64_t budget, vx_schedule s, uint64_t slabs_in_flight,
                        uint64_t least)
{
    uint64_t unit = frame_unit(job);
    uint64_t frame_bytes = s.slab_voxels * vx_type_size(job->volume->encoding.type);
    uint64_t good = job->volume->mapped || job->volume->reader->await ? QUICK_FRAMES : GOOD_FRAMES;
    uint64_t most = vx_max(FAIR_FRAMES, vx_min(good, BATCH_BYTES / frame_bytes));
    for (uint64_t n = vx_div_up(most, unit);; n = n * 3 / 4) {
        s.batch_frames = n * unit;
        if (fits(job, budget, s, slabs_in_flight))
            return true;
        if (n == 1 || s.batch_frames <= least)
            return false;
    }
}

static uint64_t ideal_grains(const vx_fit_job *job)
{
    const vx_volume *volume = job->volume;
    uint64_t size = vx_type_size(volume->encoding.type);
    uint64_t voxels = vx_min(RUN_BYTES / vx_max(size, 2), BATCH_BYTES / size / frame_unit(job));
    voxels = vx_min(voxels, vx_max(volume->n_voxels / MIN_SLABS, voxels / MIN_SLABS));
    return volume->grain.alone ? 1 : vx_div_up(voxels, volume->grain.voxels);
}

/* Slabs of whole grains, which read everything once. */
static bool fits_once(vx_fit_job *job, uint64_t budget, vx_schedule s)
{
    uint64_t grain = job->volume->grain.voxels;
    uint64_t least = vx_div_up(job->header->chunk_rows * s.n_workers, grain);
    for (uint64_t n = ideal_grains(job);; n = n * 3 / 4) {
        s.slab_voxels = n * grain;
        if (fits_frames(job, budget, s, 2, GOOD_FRAMES / 2))
            return true;
        if (n <= least)
            break;
    }
    if (fits_frames(job, budget, s, 1, FAIR_FRAMES / 2))
        return true;
    /* Spilling saves nothing on a small slab, and a dense basis has no plane to spare. */
    s.spilled = !vx_job_is_dense(job) && s.slab_voxels > 4 * job->header->chunk_rows;
    return fits_frames(job, budget, s, 1, 1);
}

/* Slabs smaller than a grain, and then batches too. */
static bool fits_rereading(vx_fit_job *job, uint64_t budget)
{
    uint64_t least_frames = vx_job_is_dense(job) ? VX_DENSE_FRAMES : 1;
    /* A grain may be one voxel. A slab much smaller than a chunk saves little, and crawls. */
    vx_schedule s = {.n_workers = 1,
                     .slab_voxels = vx_round_up(job->header->chunk_rows, job->volume->grain.voxels),
                     .batch_frames = frame_unit(job)};
    while (!fits(job, budget, s, 1)) {
        if (s.slab_voxels > job->header->chunk_rows)
            s.slab_voxels = s.slab_voxels * 3 / 4;
        else if (s.batch_frames > least_frames)
            s.batch_frames = vx_round_up(s.batch_frames / 2, least_frames);
        else
            return false;
    }
    while (s.n_workers++ < job->ctx->settings.threads && fits(job, budget, s, 1))
        continue;
    s.n_workers--;
    return fits(job, budget, s, 1);
}

/* ---- Apart ---- */

/* A rehearsal does not know yet which chunks are wanted. */
static uint64_t count_read(const vx_fit_job *job)
{
    uint64_t n = 0;
    for (uint64_t c = 0; c < job->n_chunks; c++)
        n += !job->wanted || vx_job_reads(job, c);
    return vx_max(n, 1);
}

/* Each worker gets as many slabs as the next. */
static uint64_t ideal_chunks(const vx_fit_job *job, size_t n_workers)
{
    uint64_t rows = job->header->chunk_rows;
    uint64_t most = vx_min(OWN_RUN_BYTES / (rows * vx_type_size(job->volume->encoding.type)),
                           OWN_SUMS_BYTES / (rows * job->plan->n_sums * sizeof(float)));
    uint64_t n_read = count_read(job);
    return vx_div_up(n_read, vx_round_up(vx_div_up(n_read, vx_max(most, 1)), n_workers));
}

static bool fits_apart(vx_fit_job *job, uint64_t budget, uint64_t spooled_frames)
{
    vx_schedule *s = &job->schedule;
    *s = (vx_schedule){.n_workers = vx_min(job->ctx->settings.threads, job->n_chunks),
                       .batch_frames = vx_job_is_dense(job) ? VX_DENSE_FRAMES : VX_WORD_FRAMES,
                       .apart = true,
                       .spooled_frames = spooled_frames};
    s->n_slots = ideal_chunks(job, s->n_workers);
    for (;;) {
        s->slab_voxels = s->n_slots * job->header->chunk_rows;
        if (vx_apart_memory(job) <= budget)
            return true;
        if (s->n_slots > 1)
            s->n_slots /= 2;
        else if (s->n_workers > 1)
            s->n_workers = s->n_workers * 3 / 4;
        else
            return false;
    }
}

/* The spool is about as large as the sums, which pass through the disk once for each filling. */
static uint64_t frames_to_spool(const vx_fit_job *job)
{
    uint64_t n = job->plan->n_sums * sizeof(float) / vx_type_size(job->volume->encoding.type);
    return vx_min(vx_round_up(n, VX_DENSE_FRAMES), job->selection->n_frames);
}

/* ---- The choice ---- */

static bool fits_together(vx_fit_job *job, uint64_t budget)
{
    for (size_t n = job->ctx->settings.threads; n > 0; n = n * 3 / 4)
        if (fits_once(job, budget, (vx_schedule){.n_workers = n}))
            return true;
    return !job->volume->sequential && fits_rereading(job, budget);
}

bool vx_schedule_choose(vx_fit_job *job, uint64_t budget)
{
    const vx_volume *volume = job->volume;
    if (volume->is_cached)
        return fits_apart(job, budget, 0);
    if (fits_together(job, budget))
        return true;
    if (!volume->sequential || volume->grain.voxels < volume->n_voxels)
        return false;
    vx_fit_job spooled = *job;
    bool fits = fits_apart(&spooled, budget, frames_to_spool(job));
    if (vx_schedule_memory(&spooled) < vx_schedule_memory(job))
        *job = spooled;
    return fits;
}

uint64_t vx_schedule_memory(const vx_fit_job *job)
{
    return job->schedule.apart ? vx_apart_memory(job) : vx_together_memory(job);
}

uint64_t vx_schedule_disk(const vx_fit_job *job, uint64_t n_voxels)
{
    return vx_planes_disk(job) / job->volume->n_voxels * n_voxels +
           vx_spool_disk(job->volume, job->schedule.spooled_frames);
}

bool vx_schedule_rereads(const vx_fit_job *job)
{
    if (job->schedule.apart)
        return false;
    return job->schedule.slab_voxels < vx_min(job->volume->grain.voxels, job->volume->n_voxels) ||
           job->schedule.batch_frames < frame_unit(job);
}
