#include "traces/sums.h"

#include <string.h>

#include "base/parallel.h"
#include "store/chunk.h"
#include "traces/adder.h"
#include "volume/cursor.h"

#define RUN_BYTES (4 * VX_MIB) /* of a frame, in one slab */
#define BATCH_BYTES (64 * VX_MIB)
#define CACHED_RUN_BYTES                                                                           \
    (32 * VX_KIB) /* so that a group of them stays in the processor's cache                        \
                   */

enum {
    MOST_FRAMES = 256, /* in a batch */
    PAGE_REGIONS = 128 /* whose sums are fetched and put back together */
};

typedef struct {
    size_t n_workers;
    uint64_t slab_voxels, batch_frames;
} schedule;

typedef struct {
    unsigned char *scratch;
    vx_adder adder;
    vx_cursor cursor; /* if the volume is cached */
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
    for (size_t b = 0; b < VX_COUNT(w->batches) && !job->volume->is_cached; b++)
        w->batches[b] = vx_batch_new(arena, job->volume, s->slab_voxels, s->batch_frames);
    w->touched = VX_NEW(arena, bool, n_regions / PAGE_REGIONS + 2);
    w->series = VX_NEW(arena, float, header->n_series * header->basis.n_frames);
    w->chunk = vx_chunk_new(arena, header);
    w->workers = VX_NEW(arena, worker, s->n_workers);
    for (size_t i = 0; i < s->n_workers; i++) {
        worker one = {VX_NEW(arena, unsigned char, job->volume->scratch_bytes),
                      .adder = vx_adder_new(arena, job, w->regions, w->series)};
        if (job->volume->is_cached)
            one.cursor = vx_cursor_new(arena, job->volume, s->slab_voxels, s->batch_frames);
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
    if (volume->is_cached)
        return (schedule){job->ctx->settings.threads,
                          vx_min(CACHED_RUN_BYTES / size, volume->n_voxels), VX_GROUP};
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
        (!volume->is_cached && halve(&s->batch_frames, grain.frames)))
        return true;
    if (s->n_workers > 1) {
        s->n_workers /= 2;
        return true;
    }
    return !volume->sequential && (halve(&s->slab_voxels, least_voxels) ||
                                   (!volume->is_cached && halve(&s->batch_frames, 1)));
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

/* ---- A cached volume: each thread reads whole groups of frames by itself ---- */

static vx_status read_group(void *arg, size_t group, size_t worker_index)
{
    const walk *w = arg;
    const vx_store_header *header = &w->job->store->header;
    worker *self = &w->workers[worker_index];
    size_t size = w->regions->n * sizeof(vx_group);
    memset(self->adder.sums, 0, size);
    for (vx_box box = slab_from(w, 0); box.n_voxels > 0;
         box = slab_from(w, box.voxel + box.n_voxels)) {
        box.frame += group * VX_GROUP;
        box.n_frames = vx_min(VX_GROUP, header->basis.n_frames - group * VX_GROUP);
        VX_TRY(vx_cursor_load(&self->cursor, box));
        VX_TRY(vx_adder_add(&self->adder, &self->cursor.batch, group));
        vx_step_advance(w->job->ctx, box.n_voxels * box.n_frames);
    }
    return vx_file_write(w->job->ctx, w->file, self->adder.sums, size,
                         vx_group_offset(w->regions, group, 0));
}

/* ---- Any other: the threads share each batch ---- */

/* Between the file and the worker, for the pages that the slab touches. */
static vx_status transfer(const walk *w, const worker *self, uint64_t group, bool writes)
{
    for (size_t page = 0, end; page * PAGE_REGIONS < w->regions->n; page = end + 1) {
        for (end = page; w->touched[end];)
            end++;
        size_t first = page * PAGE_REGIONS, n = vx_min(end * PAGE_REGIONS, w->regions->n) - first;
        vx_group *sums = self->adder.sums + first;
        uint64_t offset = vx_group_offset(w->regions, group, first);
        if (n > 0 && writes)
            VX_TRY(vx_file_write(w->job->ctx, w->file, sums, n * sizeof *sums, offset));
        else if (n > 0)
            VX_TRY(vx_file_read(w->job->ctx, w->file, sums, n * sizeof *sums, offset));
    }
    return VOXCLUST_OK;
}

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
    uint64_t group = group_of(w, w->current->box.frame) + item - w->n_loads;
    VX_TRY(transfer(w, self, group, false));
    VX_TRY(vx_adder_add(&self->adder, w->current, group));
    return transfer(w, self, group, true);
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

static vx_status read_batches(walk *w)
{
    vx_box box = {0};
    w->current = &w->batches[0];
    w->next = &w->batches[1];
    do {
        box = box_after(w, box);
        VX_TRY(advance(w, box));
    } while (box.n_voxels > 0);
    return VOXCLUST_OK;
}

/* ---- Both ---- */

static vx_status read_all(walk *w)
{
    const vx_store *store = w->job->store;
    size_t n_frames = store->header.basis.n_frames;
    uint64_t n_voxels = 0;
    for (size_t i = 0; i < store->header.n_series; i++)
        VX_TRY(vx_chunk_read_series(store, i, &w->chunk, w->series + i * n_frames));
    for (vx_box box = slab_from(w, 0); box.n_voxels > 0;
         box = slab_from(w, box.voxel + box.n_voxels))
        n_voxels += box.n_voxels;
    vx_step_begin(store->ctx, "reading", n_voxels * n_frames);
    VX_TRY(w->job->volume->is_cached ? vx_parallel(store->ctx, w->schedule.n_workers,
                                                   vx_count_groups(w->job), read_group, w)
                                     : read_batches(w));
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
