/* Each step is one parallel loop with three kinds of task: loading the next batch, projecting the
 * current one, and solving chunks that earlier slabs finished. So the disk is kept busy while the
 * processors work. */
#include "fit/together.h"

#include "base/parallel.h"
#include "fit/crew.h"

#define READ_AHEAD (128 * VX_MIB)

enum {
    PIECE_CHUNKS = 8, /* the planes that a group of frames touches then fit the second cache */
    GAP_CHUNKS = 2    /* unwanted chunks in a row that are worth ending a slab for */
};

enum { LOAD, PROJECT, SOLVE, N_KINDS };

typedef struct {
    const vx_fit_job *job;
    vx_crew crew;
    vx_batch batches[2];
    unsigned char **scratch; /* for each worker's loads */

    vx_batch *current, *next;
    vx_box ahead; /* what the system is asked to read in this step */
    size_t counts[N_KINDS];
    uint64_t piece_chunks;
    uint64_t unsolved; /* the first chunk that no step has taken yet */
} walk;

static void walk_new(vx_arena *arena, const vx_fit_job *job, walk *w)
{
    const vx_schedule *s = &job->schedule;
    *w = (walk){.job = job, .crew = vx_crew_new(arena, job)};
    for (size_t b = 0; b < VX_COUNT(w->batches); b++)
        w->batches[b] = vx_batch_new(arena, job->volume, s->slab_voxels, s->batch_frames);
    w->scratch = VX_NEW(arena, unsigned char *, s->n_workers);
    for (size_t i = 0; i < s->n_workers; i++) {
        unsigned char *scratch = VX_NEW(arena, unsigned char, job->volume->scratch_bytes);
        if (w->scratch)
            w->scratch[i] = scratch;
    }
}

uint64_t vx_together_memory(const vx_fit_job *job)
{
    vx_arena dry_run = vx_arena_dry_run(job->ctx);
    walk w;
    walk_new(&dry_run, job, &w);
    return dry_run.bytes;
}

/* ---- The order of the boxes ---- */

/* A slab ends at a good edge if it can, and early at a gap that holds one. */
static vx_box slab_from(const vx_fit_job *job, uint64_t voxel)
{
    const vx_volume *volume = job->volume;
    uint64_t rows = job->header->chunk_rows, size = job->schedule.slab_voxels;
    uint64_t begin = vx_max(voxel, vx_job_next_read(job, voxel / rows, job->n_chunks) * rows);
    if (begin >= volume->n_voxels)
        return (vx_box){0};
    uint64_t end = vx_volume_edge(volume, begin + size);
    if (end <= begin)
        end = vx_min(begin + size, volume->n_voxels);

    for (uint64_t c = begin / rows + 1, limit = vx_div_up(end, rows); c < limit;) {
        uint64_t resumes = vx_job_next_read(job, c, limit);
        if (resumes == limit ||
            (resumes - c >= GAP_CHUNKS && vx_volume_edge(volume, resumes * rows) >= c * rows)) {
            end = c * rows;
            break;
        }
        c = resumes + 1;
    }
    return (vx_box){.voxel = begin, .n_voxels = end - begin, .frame = job->selection->first_frame};
}

static bool ends_slab(const vx_fit_job *job, vx_box box)
{
    return box.frame + box.n_frames == job->selection->first_frame + job->selection->n_frames;
}

/* The box after `box`, or the first after an empty one; empty at the end. */
static vx_box box_after(const vx_fit_job *job, vx_box box)
{
    const vx_selection *selection = job->selection;
    if (box.n_voxels == 0 || ends_slab(job, box))
        box = slab_from(job, box.voxel + box.n_voxels);
    box.frame += box.n_frames;
    /* Batches end where the input's own chunks do, unless a dense basis needs its groups whole. */
    uint64_t origin = vx_job_is_dense(job) ? selection->first_frame : 0;
    uint64_t size = job->schedule.batch_frames;
    uint64_t left = selection->first_frame + selection->n_frames - box.frame;
    if (box.n_voxels > 0)
        box.n_frames =
            size >= selection->n_frames ? left : vx_min(left, size - (box.frame - origin) % size);
    return box;
}

/* ---- One step ---- */

/* Reading ahead costs the processor about as much as loading, so the parts share that too. */
static vx_status load_part(walk *w, size_t part, size_t worker)
{
    vx_volume *volume = w->job->volume;
    vx_box share = w->ahead;
    uint64_t begin = share.n_frames * part / w->counts[LOAD];
    share.frame += begin;
    share.n_frames = share.n_frames * (part + 1) / w->counts[LOAD] - begin;
    if (volume->reader->advise && share.n_frames > 0)
        volume->reader->advise(volume, share);
    return volume->reader->load(volume, w->next, part, w->scratch[worker]);
}

static vx_status project_piece(walk *w, size_t piece, size_t worker)
{
    const vx_box box = w->current->box;
    uint64_t rows = w->crew.planes.rows, chunk = box.voxel / rows + piece * w->piece_chunks;
    uint64_t begin = vx_max(box.voxel, chunk * rows);
    uint64_t end = vx_min(box.voxel + box.n_voxels, (chunk + w->piece_chunks) * rows);
    return vx_crew_project(&w->crew, worker, w->current, begin, end);
}

/* Deals `share` of `total` items out evenly, the first among them. Renumbers `item` among those
 * that were dealt, or among the rest. */
static bool is_dealt(size_t *item, size_t share, size_t total)
{
    size_t before = vx_div_up(*item * share, total);
    bool dealt = vx_div_up((*item + 1) * share, total) > before;
    *item = dealt ? before : *item - before;
    return dealt;
}

static vx_status run_task(void *arg, size_t item, size_t worker)
{
    walk *w = arg;
    size_t computing = w->counts[PROJECT] + w->counts[SOLVE];
    if (w->job->volume->reader->await) { /* loads that only start the disk must come first */
        if (item < w->counts[LOAD])
            return load_part(w, item, worker);
        item -= w->counts[LOAD];
    } else if (is_dealt(&item, w->counts[LOAD], w->counts[LOAD] + computing)) {
        return load_part(w, item, worker);
    }
    if (is_dealt(&item, w->counts[SOLVE], computing))
        return vx_crew_solve(&w->crew, worker, w->unsolved + item);
    return project_piece(w, item, worker);
}

static vx_status run_step(walk *w, size_t n_loads, size_t n_pieces, uint64_t n_solves)
{
    w->counts[LOAD] = n_loads;
    w->counts[PROJECT] = n_pieces;
    w->counts[SOLVE] = n_solves;
    VX_TRY(vx_parallel(w->job->ctx, w->job->schedule.n_workers, n_loads + n_pieces + n_solves,
                       run_task, w));
    w->unsolved += n_solves;
    return VOXCLUST_OK;
}

static vx_status solve_up_to(walk *w, uint64_t end)
{
    return end > w->unsolved ? run_step(w, 0, 0, end - w->unsolved) : VOXCLUST_OK;
}

/* Projects the current batch while `following` loads. */
static vx_status advance(walk *w, vx_box following)
{
    const vx_fit_job *job = w->job;
    const vx_schedule *s = &job->schedule;
    const vx_box box = w->current->box;
    size_t n_pieces = 0;
    uint64_t n_solves = 0;
    if (box.n_voxels > 0) {
        uint64_t first = box.voxel / w->crew.planes.rows;
        uint64_t end = vx_div_up(box.voxel + box.n_voxels, w->crew.planes.rows);
        if (!s->spilled && end > s->n_slots)
            VX_TRY(solve_up_to(w, end - s->n_slots));
        w->piece_chunks = vx_min(PIECE_CHUNKS, vx_div_up(end - first, 4 * s->n_workers));
        n_pieces = vx_div_up(end - first, w->piece_chunks);
        uint64_t frames_left = job->selection->first_frame + job->selection->n_frames - box.frame;
        n_solves = vx_div_up(first - w->unsolved, vx_div_up(frames_left, s->batch_frames));
    }
    w->next->box = following;
    size_t n_loads = following.n_voxels ? vx_batch_begin(w->next, job->volume, following) : 0;
    vx_status status = run_step(w, n_loads, n_pieces, n_solves);
    const vx_reader *reader = job->volume->reader;
    VX_TRY(reader->await ? reader->await(job->volume, w->next, status) : status);
    vx_batch *loaded = w->next;
    w->next = w->current;
    w->current = loaded;
    return VOXCLUST_OK;
}

/* ---- The whole walk ---- */

static uint64_t count_work(const walk *w)
{
    const vx_fit_job *job = w->job;
    uint64_t n_voxels = 0;
    for (vx_box slab = slab_from(job, 0); slab.n_voxels;
         slab = slab_from(job, slab.voxel + slab.n_voxels))
        n_voxels += slab.n_voxels;
    return vx_crew_work(&w->crew, n_voxels);
}

static vx_status read_all(void *arg)
{
    walk *w = arg;
    const vx_fit_job *job = w->job;
    vx_volume *volume = job->volume;
    vx_box box = {0};
    w->current = &w->batches[0];
    w->next = &w->batches[1];
    vx_step_begin(job->ctx, "fitting", count_work(w));
    for (uint64_t lead = 0; volume->reader->advise && lead < READ_AHEAD;) {
        w->ahead = box_after(job, w->ahead);
        if (w->ahead.n_voxels == 0)
            break;
        volume->reader->advise(volume, w->ahead);
        lead += w->ahead.n_voxels * w->ahead.n_frames * vx_type_size(volume->encoding.type);
    }
    do {
        box = box_after(job, box);
        if (w->ahead.n_voxels > 0)
            w->ahead = box_after(job, w->ahead);
        VX_TRY(advance(w, box));
    } while (box.n_voxels > 0);
    VX_TRY(vx_volume_finish(volume));
    return solve_up_to(w, job->n_chunks);
}

vx_status vx_walk_together(const vx_fit_job *job, const vx_store *store)
{
    vx_arena arena = vx_arena_new(job->ctx);
    walk w;
    walk_new(&arena, job, &w);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK)
        status = vx_crew_run(&w.crew, store, read_all, &w);
    for (size_t b = 0; b < VX_COUNT(w.batches); b++)
        vx_batch_release(&w.batches[b]);
    vx_arena_free(&arena);
    return status;
}
