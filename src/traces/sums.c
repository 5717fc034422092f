#include "traces/sums.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/parallel.h"
#include "io/guard.h"
#include "store/chunk.h"
#include "volume/batch.h"

#define RUN_BYTES (4 * VX_MIB) /* of a frame, in one slab */
#define BATCH_BYTES (64 * VX_MIB)

/* The same samples may have been scaled with another rounding on their way through a pipe. */
#define SAME_VALUE 1e-5F

enum {
    MOST_FRAMES = 256,  /* in a batch */
    PAGE_REGIONS = 128, /* whose sums are fetched and put back together */
    DECODED_VOXELS = 1024
};

typedef struct {
    size_t n_workers;
    uint64_t slab_voxels, batch_frames;
} schedule;

typedef struct {
    unsigned char *scratch;
    float *decoded; /* [VX_GROUP][DECODED_VOXELS] */
    vx_group *sums; /* of each region */
} worker;

typedef struct {
    const vx_traces_job *job;
    const vx_regions *regions;
    vx_file file;
    schedule schedule;
    vx_batch batches[2], *current, *next;
    worker *workers;
    size_t n_loads;
    bool *touched; /* by page: the current slab has a voxel of one of its regions */
    float *series; /* that the store has kept */
    vx_chunk chunk;
} walk;

static void walk_new(vx_arena *arena, walk *w)
{
    const vx_traces_job *job = w->job;
    const vx_store_header *header = &job->store->header;
    const schedule *s = &w->schedule;
    uint64_t n_regions = vx_regions_most(job);
    for (size_t b = 0; b < VX_COUNT(w->batches); b++)
        w->batches[b] = vx_batch_new(arena, job->volume, s->slab_voxels, s->batch_frames);
    w->touched = VX_NEW(arena, bool, n_regions / PAGE_REGIONS + 2);
    w->series = VX_NEW(arena, float, header->n_series * header->basis.n_frames);
    w->chunk = vx_chunk_new(arena, header);
    w->workers = VX_NEW(arena, worker, s->n_workers);
    for (size_t i = 0; i < s->n_workers; i++) {
        const worker one = {VX_NEW(arena, unsigned char, job->volume->scratch_bytes),
                            VX_NEW(arena, float, (size_t)VX_GROUP *DECODED_VOXELS),
                            VX_NEW(arena, vx_group, n_regions)};
        vx_charge(arena, VX_THREAD_RESERVE);
        if (w->workers)
            w->workers[i] = one;
    }
}

/* ---- The sizes ---- */

static uint64_t memory_of(const vx_traces_job *job, schedule s)
{
    vx_arena dry_run = vx_arena_dry_run(job->ctx);
    walk_new(&dry_run, &(walk){.job = job, .schedule = s});
    return dry_run.bytes;
}

static schedule ideal_schedule(const vx_traces_job *job)
{
    const vx_volume *volume = job->volume;
    const vx_grain grain = volume->grain;
    uint64_t size = vx_type_size(volume->encoding.type);
    uint64_t unit = vx_round_up(2 * VX_GROUP, grain.frames);
    uint64_t voxels = grain.alone ? 1 : vx_max(vx_min(RUN_BYTES, BATCH_BYTES / unit) / size, 1);
    voxels = vx_min(vx_round_up(voxels, grain.voxels), volume->n_voxels);
    uint64_t frames = vx_max(vx_min(BATCH_BYTES / (voxels * size), MOST_FRAMES) / unit, 1) * unit;
    return (schedule){job->ctx->settings.threads, voxels, vx_min(frames, volume->n_frames)};
}

static bool halve(uint64_t *value, uint64_t unit)
{
    uint64_t before = *value;
    *value = vx_min(before, vx_max(before / 2 / unit, 1) * unit);
    return *value < before;
}

/* The steps that cost least come first. The last two read some of the input more than once. */
static bool shrink(const vx_volume *volume, uint64_t least_voxels, schedule *s)
{
    const vx_grain grain = volume->grain;
    if (halve(&s->batch_frames, vx_round_up(VX_GROUP, grain.frames)) ||
        halve(&s->slab_voxels, vx_round_up(least_voxels, grain.voxels)) ||
        halve(&s->batch_frames, grain.frames))
        return true;
    if (s->n_workers > 1) {
        s->n_workers /= 2;
        return true;
    }
    return !volume->sequential &&
           (halve(&s->slab_voxels, least_voxels) || halve(&s->batch_frames, 1));
}

static schedule choose_schedule(const vx_traces_job *job, uint64_t budget)
{
    schedule s = ideal_schedule(job);
    while (memory_of(job, s) > budget && shrink(job->volume, job->store->header.chunk_rows, &s))
        continue;
    return s;
}

uint64_t vx_sums_memory(const vx_traces_job *job)
{
    return memory_of(job, choose_schedule(job, 0));
}

/* ---- The order of the boxes ---- */

static bool is_wanted(const walk *w, uint64_t chunk)
{
    size_t begin, end = vx_chunk_series(w->job->store, chunk, &begin);
    return w->regions->starts[chunk + 1] > w->regions->starts[chunk] || end > begin;
}

/* A slab leaves out the chunks at its ends that hold nothing to read. */
static vx_box slab_from(const walk *w, uint64_t voxel)
{
    const vx_volume *volume = w->job->volume;
    uint64_t rows = w->job->store->header.chunk_rows, size = w->schedule.slab_voxels;
    while (voxel < volume->n_voxels && !is_wanted(w, voxel / rows))
        voxel += rows - voxel % rows;
    if (voxel >= volume->n_voxels)
        return (vx_box){0};
    uint64_t end = vx_volume_edge(volume, voxel + size);
    end = end > voxel ? end : vx_min(voxel + size, volume->n_voxels);
    while (!is_wanted(w, (end - 1) / rows))
        end = (end - 1) / rows * rows;
    return (vx_box){voxel, end - voxel, w->job->store->header.first_frame, 0};
}

/* The box after `box`, or the first after an empty one; empty at the end. */
static vx_box box_after(const walk *w, vx_box box)
{
    const vx_store_header *header = &w->job->store->header;
    uint64_t end = header->first_frame + header->basis.n_frames, size = w->schedule.batch_frames;
    if (box.n_voxels == 0 || box.frame + box.n_frames == end)
        box = slab_from(w, box.voxel + box.n_voxels);
    box.frame += box.n_frames;
    box.n_frames = box.n_voxels > 0 ? vx_min(end - box.frame, size - box.frame % size) : 0;
    return box;
}

/* ---- One group of frames ---- */

typedef struct {
    const walk *walk;
    const worker *worker;
    uint64_t group;
    uint64_t frames[VX_GROUP]; /* of the volume; one that the batch lacks repeats another */
    vx_group has;              /* 1 for those that it has, and 0 for the others */
} task;

static inline float sample_at(vx_type type, const unsigned char *samples, size_t i)
{
    uint16_t bits;
    float value;
    if (type == VX_FLOAT32) {
        memcpy(&value, samples + i * sizeof value, sizeof value);
        return value;
    }
    memcpy(&bits, samples + i * sizeof bits, sizeof bits);
    return type == VX_UINT16 ? (float)bits : (float)(int16_t)bits;
}

/* The samples begin with that of row `origin`. */
static inline __attribute__((always_inline)) void
add_as(vx_type type, const task *t, const unsigned char *const samples[VX_GROUP], size_t origin,
       const vx_term *term, const vx_term *end)
{
    const vx_group has = t->has;
    const unsigned char *frames[VX_GROUP];
    memcpy(frames, samples, sizeof frames);
    for (vx_group *sums = t->worker->sums; term < end; term++) {
        vx_group values, sum = sums[term->region];
        float weight = term->weight;
#pragma GCC unroll 8
        for (size_t f = 0; f < VX_GROUP; f++)
            values.at[f] = sample_at(type, frames[f], term->row - origin);
        for (size_t f = 0; type == VX_FLOAT32 && f < VX_GROUP; f++)
            values.at[f] = fabsf(values.at[f]) < FLT_MAX ? values.at[f] : 0;
        for (size_t f = 0; f < VX_GROUP; f++)
            sum.at[f] += weight * has.at[f] * values.at[f];
        sums[term->region] = sum;
    }
}

/* The voxels from `begin` to `end` lie in one chunk. */
static void add_voxels(const task *t, uint64_t begin, uint64_t end)
{
    const walk *w = t->walk;
    const vx_volume *volume = w->job->volume;
    const vx_store *store = w->job->store;
    const vx_batch *batch = w->current;
    const vx_term *first = w->regions->terms + vx_regions_seek(w->regions, store, begin);
    const vx_term *last = w->regions->terms + vx_regions_seek(w->regions, store, end);
    bool is_direct = vx_volume_is_direct(volume);
    vx_type type = is_direct ? volume->encoding.type : VX_FLOAT32;
    const unsigned char *samples[VX_GROUP];
    if (first == last)
        return;
    for (size_t f = 0; f < VX_GROUP; f++) {
        float *decoded = t->worker->decoded + f * DECODED_VOXELS;
        if (!is_direct && t->has.at[f] > 0)
            vx_batch_decode(batch, volume, t->frames[f], begin, end - begin, decoded);
        samples[f] = is_direct ? batch->frames[t->frames[f] - batch->box.frame] +
                                     (begin - batch->box.voxel) * vx_type_size(type)
                               : (const unsigned char *)decoded;
    }
    size_t origin = begin % store->header.chunk_rows;
    if (type == VX_UINT16)
        add_as(VX_UINT16, t, samples, origin, first, last);
    else if (type == VX_INT16)
        add_as(VX_INT16, t, samples, origin, first, last);
    else
        add_as(VX_FLOAT32, t, samples, origin, first, last);
}

/* The store has NaN for a hole. */
static vx_status compare_series(const task *t)
{
    const vx_traces_job *job = t->walk->job;
    const vx_store_header *header = &job->store->header;
    const vx_batch *batch = t->walk->current;
    for (size_t i = 0; i < header->n_series; i++) {
        uint64_t voxel = header->series_voxels[i];
        const float *series = t->walk->series + i * header->basis.n_frames;
        for (size_t f = 0; voxel - batch->box.voxel < batch->box.n_voxels && f < VX_GROUP; f++) {
            float kept = series[t->frames[f] - header->first_frame], found;
            vx_batch_decode(batch, job->volume, t->frames[f], voxel, 1, &found);
            bool is_same = fabsf(kept) < FLT_MAX ? fabsf(found - kept) <= SAME_VALUE * fabsf(kept)
                                                 : found == 0 || !(fabsf(found) < FLT_MAX);
            if (!is_same)
                return VX_NOT_THE_STORES(job, "voxel %s of frame %s is %g, and was %g",
                                         vx_grouped(voxel).text, vx_grouped(t->frames[f]).text,
                                         found, kept);
        }
    }
    return VOXCLUST_OK;
}

static vx_status add_slab(void *arg)
{
    const task *t = arg;
    const vx_traces_job *job = t->walk->job;
    const vx_box box = t->walk->current->box;
    uint64_t step = job->store->header.chunk_rows, end = box.voxel + box.n_voxels;
    step = vx_volume_is_direct(job->volume) ? step : vx_min(step, DECODED_VOXELS);
    for (uint64_t voxel = box.voxel; voxel < end; voxel += step - voxel % step)
        add_voxels(t, voxel, vx_min(voxel + step - voxel % step, end));
    return compare_series(t);
}

/* Between the file and the worker, for the pages that the slab touches. */
static vx_status transfer(const task *t, bool writes)
{
    const walk *w = t->walk;
    for (size_t page = 0, end; page * PAGE_REGIONS < w->regions->n; page = end + 1) {
        for (end = page; w->touched[end];)
            end++;
        size_t first = page * PAGE_REGIONS, n = vx_min(end * PAGE_REGIONS, w->regions->n) - first;
        vx_group *sums = t->worker->sums + first;
        uint64_t offset = vx_group_offset(w->regions, t->group, first);
        if (n > 0 && writes)
            VX_TRY(vx_file_write(w->job->ctx, w->file, sums, n * sizeof *sums, offset));
        else if (n > 0)
            VX_TRY(vx_file_read(w->job->ctx, w->file, sums, n * sizeof *sums, offset));
    }
    return VOXCLUST_OK;
}

static vx_status add_group(const walk *w, uint64_t group, const worker *self)
{
    const vx_traces_job *job = w->job;
    const vx_box box = w->current->box;
    task t = {.walk = w, .worker = self, .group = group};
    for (size_t f = 0; f < VX_GROUP; f++) {
        uint64_t frame = job->store->header.first_frame + group * VX_GROUP + f;
        bool has = frame - box.frame < box.n_frames;
        t.frames[f] = has ? frame : box.frame;
        t.has.at[f] = has;
    }
    VX_TRY(transfer(&t, false));
    VX_TRY(vx_guard(job->ctx, job->volume->name, add_slab, &t));
    return transfer(&t, true);
}

/* ---- The whole walk ---- */

static uint64_t group_of(const walk *w, uint64_t frame)
{
    return (frame - w->job->store->header.first_frame) / VX_GROUP;
}

static vx_status run_task(void *arg, size_t item, size_t worker_index)
{
    const walk *w = arg;
    const worker *self = &w->workers[worker_index];
    if (item < w->n_loads)
        return w->job->volume->reader->load(w->job->volume, w->next, item, self->scratch);
    return add_group(w, group_of(w, w->current->box.frame) + item - w->n_loads, self);
}

static void find_touched(walk *w, vx_box slab)
{
    const vx_regions *regions = w->regions;
    uint64_t end = vx_regions_seek(regions, w->job->store, slab.voxel + slab.n_voxels);
    memset(w->touched, 0, regions->n / PAGE_REGIONS + 1);
    for (uint64_t i = vx_regions_seek(regions, w->job->store, slab.voxel); i < end; i++)
        w->touched[regions->terms[i].region / PAGE_REGIONS] = true;
}

/* Sums the current batch while `following` loads, and the one after that is fetched. */
static vx_status advance(walk *w, vx_box following)
{
    vx_volume *volume = w->job->volume;
    const vx_reader *reader = volume->reader;
    const vx_box box = w->current->box, ahead = box_after(w, following);
    size_t n_groups = 0;
    if (box.n_voxels > 0)
        n_groups = group_of(w, box.frame + box.n_frames - 1) + 1 - group_of(w, box.frame);
    if (box.n_voxels > 0 && box.frame == w->job->store->header.first_frame)
        find_touched(w, box);
    if (reader->advise && following.n_voxels > 0 && ahead.n_voxels > 0)
        reader->advise(volume, ahead);
    w->next->box = following;
    w->n_loads = following.n_voxels > 0 ? vx_batch_begin(w->next, volume, following) : 0;
    vx_status status =
        vx_parallel(w->job->ctx, w->schedule.n_workers, w->n_loads + n_groups, run_task, w);
    VX_TRY(reader->await ? reader->await(volume, w->next, status) : status);
    vx_step_advance(w->job->ctx, box.n_voxels * box.n_frames);
    w->next = w->current;
    w->current = &w->batches[w->next == w->batches];
    return VOXCLUST_OK;
}

static vx_status read_all(walk *w)
{
    const vx_store *store = w->job->store;
    size_t n_frames = store->header.basis.n_frames;
    uint64_t n_voxels = 0;
    for (size_t i = 0; i < store->header.n_series; i++)
        VX_TRY(vx_chunk_read_series(store, i, &w->chunk, w->series + i * n_frames));
    vx_box box = slab_from(w, 0);
    for (; box.n_voxels > 0; box = slab_from(w, box.voxel + box.n_voxels))
        n_voxels += box.n_voxels;
    vx_step_begin(store->ctx, "reading", n_voxels * n_frames);
    w->current = &w->batches[0];
    w->next = &w->batches[1];
    do {
        box = box_after(w, box);
        VX_TRY(advance(w, box));
    } while (box.n_voxels > 0);
    return vx_volume_finish(w->job->volume);
}

vx_status vx_sum_regions(const vx_traces_job *job, const vx_regions *regions, vx_file file)
{
    vx_arena arena = vx_arena_new(job->ctx);
    walk w = {job, regions, file, .schedule = choose_schedule(job, vx_memory_left(job->ctx))};
    walk_new(&arena, &w);
    vx_status status = arena.status == VOXCLUST_OK ? read_all(&w) : arena.status;
    for (size_t b = 0; b < VX_COUNT(w.batches); b++)
        vx_batch_release(&w.batches[b]);
    vx_arena_free(&arena);
    return status;
}
