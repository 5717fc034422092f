#include "fit/apart.h"

#include "base/parallel.h"
#include "fit/crew.h"
#include "volume/spool.h"

typedef struct {
    const vx_fit_job *job;
    vx_crew crew;
    vx_cursor *cursors; /* one for each worker */
    vx_spool spool;
    uint64_t begin, end; /* the current stretch, counted within the selection */
} walk;

static void walk_new(vx_arena *arena, const vx_fit_job *job, walk *w)
{
    const vx_schedule *s = &job->schedule;
    *w = (walk){.job = job, .crew = vx_crew_new(arena, job), .spool.file = VX_NO_FILE};
    if (s->spooled_frames)
        w->spool = vx_spool_new(arena, job->volume);
    w->cursors = VX_NEW(arena, vx_cursor, s->n_workers);
    for (size_t i = 0; i < s->n_workers; i++) {
        vx_cursor cursor = vx_cursor_new(arena, job->volume, s->slab_voxels, s->batch_frames);
        if (w->cursors)
            w->cursors[i] = cursor;
    }
}

uint64_t vx_apart_memory(const vx_fit_job *job)
{
    vx_arena dry_run = vx_arena_dry_run(job->ctx);
    walk w;
    walk_new(&dry_run, job, &w);
    return dry_run.bytes;
}

/* The voxels of a slab that are read: it leaves out the chunks at its ends that hold none. */
static vx_box voxels_of(const vx_fit_job *job, uint64_t slab)
{
    uint64_t size = job->schedule.n_slots, rows = job->header->chunk_rows;
    uint64_t end = vx_min((slab + 1) * size, job->n_chunks);
    uint64_t begin = vx_job_next_read(job, slab * size, end);
    if (begin == end)
        return (vx_box){0};
    while (!vx_job_reads(job, end - 1))
        end--;
    return (vx_box){.voxel = begin * rows,
                    .n_voxels = vx_min(end * rows, job->volume->n_voxels) - begin * rows};
}

static vx_status project_stretch(walk *w, size_t worker, vx_box box)
{
    const vx_fit_job *job = w->job;
    vx_cursor *cursor = &w->cursors[worker];
    for (uint64_t frame = w->begin; box.n_voxels > 0 && frame < w->end; frame += box.n_frames) {
        box.frame = job->selection->first_frame + frame;
        box.n_frames =
            vx_project_group(job, frame, vx_min(frame + job->schedule.batch_frames, w->end));
        VX_TRY(vx_poll(job->ctx));
        VX_TRY(job->schedule.spooled_frames ? vx_spool_load(&w->spool, &cursor->batch, box)
                                            : vx_cursor_load(cursor, box));
        VX_TRY(
            vx_crew_project(&w->crew, worker, &cursor->batch, box.voxel, box.voxel + box.n_voxels));
    }
    return VOXCLUST_OK;
}

static vx_status fit_slab(void *arg, size_t slab, size_t worker)
{
    walk *w = arg;
    const vx_fit_job *job = w->job;
    vx_planes planes = vx_planes_of(&w->crew.planes, worker);
    uint64_t first = slab * job->schedule.n_slots;
    uint64_t end = vx_min(first + job->schedule.n_slots, job->n_chunks);
    bool is_last = w->end == job->selection->n_frames;
    for (uint64_t c = first; w->begin > 0 && c < end; c++)
        VX_TRY(vx_planes_unpark(&planes, c, is_last));
    VX_TRY(project_stretch(w, worker, voxels_of(job, slab)));
    for (uint64_t c = first; c < end; c++)
        VX_TRY(is_last ? vx_crew_solve(&w->crew, worker, c)
                       : vx_planes_park(&planes, c, w->begin, w->end));
    return VOXCLUST_OK;
}

static vx_status fit_slabs(walk *w)
{
    const vx_schedule *s = &w->job->schedule;
    return vx_parallel(w->job->ctx, s->n_workers, vx_div_up(w->job->n_chunks, s->n_slots), fit_slab,
                       w);
}

/* A stream must be seen to end properly before any chunk is written. */
static vx_status fit_stretches(walk *w)
{
    const vx_fit_job *job = w->job;
    uint64_t n_frames = job->selection->n_frames;
    VX_TRY(vx_spool_open(&w->spool, &w->crew.flusher.store->folder, job->schedule.spooled_frames));
    for (w->begin = 0; w->begin < n_frames; w->begin = w->end) {
        w->end = vx_min(w->begin + job->schedule.spooled_frames, n_frames);
        VX_TRY(vx_spool_fill(&w->spool, job->selection->first_frame + w->begin, w->end - w->begin));
        if (w->end == n_frames)
            VX_TRY(vx_volume_finish(job->volume));
        VX_TRY(fit_slabs(w));
    }
    return VOXCLUST_OK;
}

static vx_status read_all(void *arg)
{
    walk *w = arg;
    const vx_fit_job *job = w->job;
    uint64_t n_voxels = 0;
    for (uint64_t slab = 0; slab * job->schedule.n_slots < job->n_chunks; slab++)
        n_voxels += voxels_of(job, slab).n_voxels;
    vx_step_begin(job->ctx, "fitting", vx_crew_work(&w->crew, n_voxels));
    if (job->schedule.spooled_frames)
        return fit_stretches(w);
    w->end = job->selection->n_frames;
    VX_TRY(fit_slabs(w));
    return vx_volume_finish(job->volume);
}

vx_status vx_walk_apart(const vx_fit_job *job, const vx_store *store)
{
    vx_arena arena = vx_arena_new(job->ctx);
    walk w;
    walk_new(&arena, job, &w);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK)
        status = vx_crew_run(&w.crew, store, read_all, &w);
    vx_spool_close(&w.spool);
    vx_arena_free(&arena);
    return status;
}
