#include "fit/planes.h"

#include <math.h>
#include <string.h>

#include "base/parallel.h"

enum { LIVE_PLANES = VX_BAND + VX_PLANE_MISSING };

static size_t count_planes(const vx_fit_job *job)
{
    return job->plan->n_sums + VX_PLANE_MISSING + vx_job_missing_words(job);
}

static size_t count_rings(const vx_fit_job *job)
{
    return job->schedule.apart ? job->schedule.n_workers : 1;
}

vx_planes vx_planes_new(vx_arena *arena, const vx_fit_job *job)
{
    vx_planes planes = {.job = job,
                        .rows = job->header->chunk_rows,
                        .n_sums = job->plan->n_sums,
                        .n_planes = count_planes(job),
                        .file = VX_NO_FILE};
    planes.incomplete = VX_NEW(arena, bool, job->n_chunks);
    planes.memory = VX_NEW(arena, float,
                           vx_mul(count_rings(job) * job->schedule.n_slots * planes.rows,
                                  job->schedule.spilled ? LIVE_PLANES : planes.n_planes));
    return planes;
}

vx_planes vx_planes_of(const vx_planes *planes, size_t worker)
{
    const vx_schedule *schedule = &planes->job->schedule;
    vx_planes own = *planes;
    if (schedule->apart)
        own.memory += worker * schedule->n_slots * planes->n_planes * planes->rows;
    return own;
}

static bool has_file(const vx_fit_job *job)
{
    uint64_t spooled = job->schedule.spooled_frames;
    return job->schedule.spilled || (spooled > 0 && spooled < job->selection->n_frames);
}

uint64_t vx_planes_disk(const vx_fit_job *job)
{
    uint64_t n_planes = has_file(job) ? job->plan->n_sums + VX_PLANE_MISSING : 0;
    return job->volume->n_voxels * n_planes * sizeof(float);
}

float *vx_planes_at(const vx_planes *planes, uint64_t chunk, size_t plane)
{
    const vx_schedule *schedule = &planes->job->schedule;
    uint64_t slot = chunk % schedule->n_slots;
    if (!schedule->spilled)
        return planes->memory + (slot * planes->n_planes + plane) * planes->rows;
    size_t live = plane < planes->n_sums ? plane % VX_BAND : VX_BAND + plane - planes->n_sums;
    return planes->memory + (live * schedule->n_slots + slot) * planes->rows;
}

static void reset(const vx_planes *planes, size_t plane, float *values, size_t n)
{
    if (plane != planes->n_sums + VX_PLANE_FIRST)
        memset(values, 0, n * sizeof *values);
    else
        for (size_t i = 0; i < n; i++)
            values[i] = NAN;
}

static uint64_t on_disk(const vx_planes *planes, size_t plane, uint64_t voxel)
{
    return (plane * planes->job->n_chunks * planes->rows + voxel) * sizeof(float);
}

/* This first touch is where the system clears the pages, so it is worth sharing. */
static vx_status open_slot(void *arg, size_t slot, size_t worker)
{
    const vx_planes *planes = arg;
    size_t first = planes->n_sums + VX_PLANE_FIRST;
    (void)worker;
    /* Threads that fault on one huge page would each clear a copy of it. */
    size_t n_slots = planes->job->schedule.n_slots, n = count_rings(planes->job) * n_slots;
    slot = slot % 2 ? n - 1 - slot / 2 : slot / 2;
    const vx_planes ring = vx_planes_of(planes, slot / n_slots);
    reset(planes, first, vx_planes_at(&ring, slot, first), planes->rows);
    return VOXCLUST_OK;
}

vx_status vx_planes_open(vx_planes *planes, const vx_folder *folder)
{
    const vx_fit_job *job = planes->job;
    VX_TRY(vx_parallel(job->ctx, job->schedule.n_workers, count_rings(job) * job->schedule.n_slots,
                       open_slot, planes));
    if (!has_file(job))
        return VOXCLUST_OK;
    return vx_folder_scratch(job->ctx, folder, on_disk(planes, planes->n_planes, 0), &planes->file);
}

void vx_planes_close(vx_planes *planes)
{
    vx_file_close(&planes->file);
}

vx_status vx_planes_mark(vx_planes *planes, size_t word, uint64_t voxel, size_t n,
                         const uint32_t *bits, uint32_t *scratch)
{
    vx_context *ctx = planes->job->ctx;
    size_t plane = planes->n_sums + VX_PLANE_MISSING + word, size = n * sizeof *bits;
    bool spilled = planes->job->schedule.spilled;
    float *home =
        spilled ? NULL : vx_planes_at(planes, voxel / planes->rows, plane) + voxel % planes->rows;
    planes->incomplete[voxel / planes->rows] = true;
    if (spilled)
        VX_TRY(vx_file_read(ctx, planes->file, scratch, size, on_disk(planes, plane, voxel)));
    else
        memcpy(scratch, home, size);
    for (size_t i = 0; i < n; i++)
        scratch[i] |= bits[i];
    if (spilled)
        return vx_file_write(ctx, planes->file, scratch, size, on_disk(planes, plane, voxel));
    memcpy(home, scratch, size);
    return VOXCLUST_OK;
}

static vx_status spill(vx_planes *planes, size_t plane, uint64_t voxel, uint64_t n)
{
    uint64_t ring = planes->job->schedule.n_slots * planes->rows;
    for (uint64_t end = voxel + n; voxel < end; voxel += n) {
        float *values = vx_planes_at(planes, 0, plane) + voxel % ring;
        n = vx_min(end - voxel, ring - voxel % ring);
        VX_TRY(vx_file_write(planes->job->ctx, planes->file, values, n * sizeof *values,
                             on_disk(planes, plane, voxel)));
        reset(planes, plane, values, n);
    }
    return VOXCLUST_OK;
}

vx_status vx_planes_retire(vx_planes *planes, uint64_t voxel, uint64_t n, uint64_t previous,
                           uint64_t frame)
{
    const vx_basis *basis = &planes->job->plan->basis;
    if (!planes->job->schedule.spilled)
        return VOXCLUST_OK;
    bool last = frame == basis->spec.n_frames;
    size_t oldest = basis->first[previous];
    for (size_t j = oldest; j < oldest + VX_BAND && (last || j < basis->first[frame]); j++)
        VX_TRY(spill(planes, j, voxel, n));
    for (size_t j = 0; last && j < VX_PLANE_MISSING; j++)
        VX_TRY(spill(planes, planes->n_sums + j, voxel, n));
    return VOXCLUST_OK;
}

static size_t planes_in_use(const vx_planes *planes, uint64_t chunk)
{
    return planes->incomplete[chunk] ? planes->n_planes : planes->n_sums + VX_PLANE_MISSING;
}

vx_status vx_planes_collect(vx_planes *planes, uint64_t chunk, float *room, const float **found)
{
    bool spilled = planes->job->schedule.spilled;
    *found = spilled ? room : vx_planes_at(planes, chunk, 0);
    for (size_t j = 0; spilled && j < planes_in_use(planes, chunk); j++)
        VX_TRY(vx_file_read(planes->job->ctx, planes->file, room + j * planes->rows,
                            planes->rows * sizeof *room, on_disk(planes, j, chunk * planes->rows)));
    return VOXCLUST_OK;
}

void vx_planes_release(vx_planes *planes, uint64_t chunk)
{
    for (size_t j = 0; !planes->job->schedule.spilled && j < planes_in_use(planes, chunk); j++)
        reset(planes, j, vx_planes_at(planes, chunk, j), planes->rows);
}

/* A parked chunk has its planes side by side in the file too. */
static uint64_t parked_at(const vx_planes *planes, uint64_t chunk, size_t plane)
{
    return (chunk * planes->n_planes + plane) * planes->rows * sizeof(float);
}

static vx_status park(vx_planes *planes, uint64_t chunk, size_t begin, size_t end)
{
    VX_TRY(vx_file_write(planes->job->ctx, planes->file, vx_planes_at(planes, chunk, begin),
                         parked_at(planes, 0, end - begin), parked_at(planes, chunk, begin)));
    for (size_t j = begin; j < end; j++)
        reset(planes, j, vx_planes_at(planes, chunk, j), planes->rows);
    return VOXCLUST_OK;
}

vx_status vx_planes_park(vx_planes *planes, uint64_t chunk, uint64_t begin, uint64_t end)
{
    size_t words = planes->n_sums + VX_PLANE_MISSING;
    if (!vx_job_reads(planes->job, chunk))
        return VOXCLUST_OK;
    if (planes->incomplete[chunk])
        VX_TRY(park(planes, chunk, words + begin / VX_WORD_FRAMES, words + end / VX_WORD_FRAMES));
    return park(planes, chunk, 0, words);
}

vx_status vx_planes_unpark(vx_planes *planes, uint64_t chunk, bool is_last)
{
    size_t n = is_last ? planes_in_use(planes, chunk) : planes->n_sums + VX_PLANE_MISSING;
    if (!vx_job_reads(planes->job, chunk))
        return VOXCLUST_OK;
    return vx_file_read(planes->job->ctx, planes->file, vx_planes_at(planes, chunk, 0),
                        parked_at(planes, 0, n), parked_at(planes, chunk, 0));
}
