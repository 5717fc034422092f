#include "traces/traces.h"

#include <math.h>
#include <string.h>

#include "base/parallel.h"
#include "io/npy.h"
#include "traces/baseline.h"
#include "traces/clean.h"
#include "traces/sums.h"

enum {
    WINDOW_PART = 3, /* the usual window is the recording over this, within these bounds */
    SHORTEST_WINDOW = 300,
    LONGEST_WINDOW = 3000,
    TASK_GROUPS = 8, /* that are turned at once, so that each cell gets whole cache lines */
    TASK_CELLS = 16
};

/* Traces that are held at once: what the cache likes, unless reads would then be too short. */
#define GOOD_BYTES (4 * VX_MIB)
#define GOOD_READ (32 * VX_KIB)

uint64_t vx_usual_window(uint64_t n_frames)
{
    return vx_min(vx_max(n_frames / WINDOW_PART, SHORTEST_WINDOW), LONGEST_WINDOW);
}

/* ---- From groups of frames to rows of cells ---- */

typedef struct {
    vx_group *groups; /* [TASK_GROUPS][capacity] */
    vx_baseline baseline;
} worker;

typedef struct {
    const vx_traces_job *job;
    const vx_regions *regions;
    vx_file file;
    size_t n_workers, capacity;
    size_t first, n; /* the cells that are held */
    float *rows;     /* [capacity][n_frames] */
    worker *workers;
} turning;

static void allocate(vx_arena *arena, void *arg)
{
    turning *t = arg;
    size_t n_frames = t->job->store->header.basis.n_frames;
    t->rows = VX_NEW(arena, float, t->capacity *n_frames);
    t->workers = VX_NEW(arena, worker, t->n_workers);
    for (size_t i = 0; i < t->n_workers; i++) {
        const worker one = {VX_NEW(arena, vx_group, TASK_GROUPS * t->capacity),
                            vx_baseline_new(arena, n_frames, t->job->window)};
        vx_charge(arena, VX_THREAD_RESERVE);
        if (t->workers)
            t->workers[i] = one;
    }
}

static vx_status fetch_groups(void *arg, size_t item, size_t worker_index)
{
    const turning *t = arg;
    vx_group *groups = t->workers[worker_index].groups;
    size_t n_frames = t->job->store->header.basis.n_frames, first = item * TASK_GROUPS;
    size_t n_groups = vx_min(TASK_GROUPS, vx_count_groups(t->job) - first);
    for (size_t g = 0; g < n_groups; g++)
        VX_TRY(vx_file_read(t->job->ctx, t->file, groups + g * t->n, t->n * sizeof *groups,
                            vx_group_offset(t->regions, first + g, t->first)));
    for (size_t i = 0; i < t->n; i++) {
        for (size_t g = 0, f = first * VX_GROUP; g < n_groups; g++, f += VX_GROUP) {
            if (f + VX_GROUP <= n_frames)
                memcpy(t->rows + i * n_frames + f, &groups[g * t->n + i], sizeof *groups);
            else
                memcpy(t->rows + i * n_frames + f, &groups[g * t->n + i],
                       (n_frames - f) * sizeof(float));
        }
    }
    return VOXCLUST_OK;
}

static vx_status divide_rows(void *arg, size_t item, size_t worker_index)
{
    const turning *t = arg;
    const vx_calibration *calibration = &t->job->cells->calibration;
    const vx_baseline *baseline = &t->workers[worker_index].baseline;
    float drift = (float)t->job->drift;
    for (size_t i = item * TASK_CELLS; i < vx_min((item + 1) * TASK_CELLS, t->n); i++) {
        const vx_region_sums *sums = &t->regions->sums[t->regions->cells[t->first + i].region];
        float mean = (float)(sums->mean / sums->weight - calibration->dark);
        const vx_light light = {mean, (float)(sqrt(sums->variance) / sums->weight),
                                calibration->is_centred ? drift : drift * mean,
                                calibration->is_centred};
        vx_baseline_divide(baseline, light, t->rows + i * baseline->n_frames);
    }
    return VOXCLUST_OK;
}

static vx_status print_rows(turning *t, vx_printer *printer)
{
    vx_context *ctx = t->job->ctx;
    size_t n_cells = t->job->cells->n, n_frames = t->job->store->header.basis.n_frames;
    size_t n_fetches = vx_div_up(vx_count_groups(t->job), TASK_GROUPS);
    vx_step_begin(ctx, "writing", n_cells);
    vx_npy_print_header(printer, sizeof(float), (size_t[]){n_cells, n_frames}, 2);
    for (t->first = 0; t->first < n_cells && printer->status == VOXCLUST_OK; t->first += t->n) {
        t->n = vx_min(t->capacity, n_cells - t->first);
        VX_TRY(vx_parallel(ctx, t->n_workers, n_fetches, fetch_groups, t));
        VX_TRY(vx_parallel(ctx, t->n_workers, vx_div_up(t->n, TASK_CELLS), divide_rows, t));
        vx_print_bytes(printer, t->rows, t->n * n_frames * sizeof *t->rows);
        vx_step_advance(ctx, t->n);
    }
    return printer->status;
}

static uint64_t least_to_turn(const vx_traces_job *job)
{
    return vx_pass_memory(job, allocate, &(turning){job, .n_workers = 1, .capacity = 1});
}

static vx_status turn(const vx_traces_job *job, const vx_regions *regions, vx_file file,
                      vx_printer *printer)
{
    uint64_t budget = vx_memory_left(job->ctx);
    uint64_t good = vx_max(GOOD_BYTES / (vx_count_groups(job) * sizeof(vx_group)),
                           GOOD_READ / sizeof(vx_group));
    turning t = {job, regions, file, vx_workers_within(job->ctx, budget / 2, least_to_turn(job)),
                 .capacity = vx_max(vx_min(good, job->cells->n), 1)};
    vx_arena arena = vx_arena_new(job->ctx);
    vx_status status = vx_pass_allocate(job, &arena, allocate, &t, &t.capacity);
    if (status == VOXCLUST_OK)
        status = print_rows(&t, printer);
    vx_arena_free(&arena);
    return status;
}

/* ---- All the steps ---- */

static vx_status check(const vx_traces_job *job)
{
    const vx_store_header *header = &job->store->header;
    const vx_volume *volume = job->volume;
    if (!vx_geometry_same_shape(&volume->geometry, &header->geometry) ||
        volume->n_frames != header->n_recorded)
        return VX_NOT_THE_STORES(
            job,
            "it has %s voxels by %s frame%s, not %s by %s; if it is the same file, give the "
            "options with which it was first read",
            vx_geometry_shape(&volume->geometry).text, vx_grouped(volume->n_frames).text,
            volume->n_frames == 1 ? "" : "s", vx_geometry_shape(&header->geometry).text,
            vx_grouped(header->n_recorded).text);
    if (job->store->fates[VX_INCOMPLETE] > 0 && job->store->is_unlisted)
        return VX_BAD_INPUT(job->ctx,
                            "%s lacks samples, and the release that fitted it did not list which; "
                            "find the cells again from the recording",
                            job->store->folder.path.text);
    uint64_t most = vx_max(vx_sums_memory(job), vx_max(vx_clean_memory(job), least_to_turn(job)));
    VX_TRY(vx_memory_require(job->ctx, vx_add(vx_regions_memory(job), most)));
    return vx_folder_require_space(job->ctx, job->folder,
                                   (vx_regions_most(job) + job->cells->n) * vx_count_groups(job) *
                                       sizeof(vx_group));
}

static vx_status run_steps(const vx_traces_job *job, vx_regions *regions, vx_file *file,
                           vx_printer *printer, uint64_t *n_missing)
{
    VX_TRY(check(job));
    VX_TRY(vx_regions_find(job, regions));
    VX_TRY(vx_folder_scratch(job->ctx, job->folder,
                             vx_group_offset(regions, vx_count_groups(job), 0), file));
    VX_TRY(vx_sum_regions(job, regions, *file));
    VX_TRY(vx_clean_sums(job, regions, *file, n_missing));
    return turn(job, regions, *file, printer);
}

vx_status vx_full_traces_print(const vx_traces_job *job, vx_printer *printer, uint64_t *n_missing)
{
    vx_regions regions = {0};
    vx_file file = VX_NO_FILE;
    *n_missing = 0;
    vx_status status = run_steps(job, &regions, &file, printer, n_missing);
    vx_file_close(&file);
    vx_arena_free(&regions.arena);
    return status;
}
