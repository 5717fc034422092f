#include "export/nwb_series.h"

#include <math.h>

#include "export/nwb_chunks.h"
#include "export/nwb_tables.h"
#include "io/npy.h"
#include "regressors/frames.h"
#include "report/page/csv.h"

enum { CHUNK_FRAMES = 2048 };

/* ---- Times ---- */

static bool follow_steps(const double *times, uint64_t n, double start, double step, double slack)
{
    for (uint64_t f = 0; f < n; f++)
        if (!(fabs(times[f] - start - (double)f * step) <= slack))
            return false;
    return true;
}

vx_status vx_nwb_clock_set(const vx_export_job *job, vx_nwb_clock *clock)
{
    const vx_store_header *header = &job->saved.store.header;
    const double *times = header->basis.times, rate = job->options.rate;
    const uint64_t n = header->basis.n_frames;
    const double first = (double)header->first_frame;
    const double step = (times[n - 1] - times[0]) / (double)vx_max(n - 1, 1);
    bool numbered = follow_steps(times, n, first, 1, 0);
    if (numbered && rate == 0)
        return VX_BAD_USAGE(job->ctx,
                            "the frames of %s are numbered, and NWB needs their times; give the "
                            "frames a second to --rate",
                            job->saved.folder);
    if (!numbered && rate > 0)
        vx_warn(job->ctx, "--rate replaces the times that %s has, from %g to %g", job->saved.folder,
                times[0], times[n - 1]);
    *clock = (vx_nwb_clock){n, rate > 0 ? first / rate : times[0], rate, times, .scale = 1};
    if (rate > 0) {
        clock->scale = 1 / (rate * step);
        clock->origin = clock->start - clock->scale * times[0];
    } else if (vx_time_unit_of(times[0], times[n - 1], n) == VX_IN_OTHER_UNITS) {
        vx_warn(job->ctx,
                "NWB takes the times of %s for seconds, and they are %g apart; if they are in "
                "another unit, give --rate",
                job->saved.folder, step);
    }
    if (rate == 0 && step > 0 && follow_steps(times, n, times[0], step, 1e-6 * step))
        clock->rate = 1 / step;
    return VOXCLUST_OK;
}

static void write_times(vx_nwb *nwb, const char *series, vx_nwb_clock *clock)
{
    const vx_nwb_path path = vx_nwb_child(series, clock->rate > 0 ? "starting_time" : "timestamps");
    if (clock->written.text[0]) {
        vx_nwb_link(nwb, path.text, clock->written.text);
        return;
    }
    if (clock->rate > 0) {
        vx_nwb_number(nwb, path.text, clock->start);
        vx_nwb_set_number(nwb, path.text, "rate", clock->rate);
    } else {
        vx_nwb_array(nwb, path.text, H5T_NATIVE_DOUBLE, (vx_nwb_shape){1, {clock->n_frames}, {0}},
                     clock->times);
        vx_nwb_set(nwb, path.text, "interval", H5T_NATIVE_INT32, (vx_nwb_shape){0}, &(int32_t){1});
        clock->written = path;
    }
    vx_nwb_set_text(nwb, path.text, "unit", "seconds");
}

void vx_nwb_begin_series(vx_nwb *nwb, const vx_nwb_series *series, vx_nwb_clock *clock)
{
    vx_nwb_group(nwb, series->path, series->type, series->description);
    vx_nwb_set_text(nwb, series->path, "comments", "no comments");
    write_times(nwb, series->path, clock);
}

void vx_nwb_end_series(vx_nwb *nwb, const vx_nwb_series *series)
{
    const vx_nwb_path data = vx_nwb_child(series->path, "data");
    vx_nwb_set_text(nwb, data.text, "unit", series->unit);
    vx_nwb_set_number(nwb, data.text, "conversion", 1);
    vx_nwb_set_number(nwb, data.text, "offset", 0);
    vx_nwb_set_number(nwb, data.text, "resolution", -1);
}

/* ---- Traces ---- */

/* Chunks of equal length waste nothing on padding. */
static uint64_t even_edge(uint64_t length, uint64_t most)
{
    return vx_div_up(length, vx_div_up(length, most));
}

typedef struct {
    vx_context *ctx;
    vx_npy npy;
    uint64_t width; /* of a chunk */
} traces;

static vx_status gather_traces(void *arg, const hsize_t *corner, const hsize_t *count, float *chunk,
                               float *row)
{
    const traces *t = arg;
    for (uint64_t i = 0; i < count[1]; i++) {
        VX_TRY(vx_npy_read_floats(t->ctx, &t->npy, (corner[1] + i) * t->npy.lengths[1] + corner[0],
                                  count[0], row));
        for (uint64_t f = 0; f < count[0]; f++)
            chunk[f * t->width + i] = row[f];
    }
    return VOXCLUST_OK;
}

static vx_status copy_traces(vx_nwb *nwb, const char *from, const char *to, uint64_t n_cells,
                             uint64_t n_frames, traces *t)
{
    VX_TRY(vx_npy_open(nwb->ctx, from, &t->npy));
    if (t->npy.n_axes != 2 || t->npy.is_fortran || t->npy.lengths[0] != n_cells ||
        t->npy.lengths[1] != n_frames)
        return VX_BAD_INPUT(nwb->ctx, "%s is damaged: it does not hold %s cells by %s frames", from,
                            vx_grouped(n_cells).text, vx_grouped(n_frames).text);
    uint64_t height = even_edge(n_frames, CHUNK_FRAMES);
    t->width = even_edge(n_cells, VX_NWB_CHUNK_VALUES / height);
    vx_nwb_write_floats(
        nwb, to,
        &(vx_nwb_floats){{2, {n_frames, n_cells}, {height, t->width}}, gather_traces, t, false});
    return VOXCLUST_OK;
}

void vx_nwb_write_traces(vx_nwb *nwb, const vx_export_job *job, const char *file,
                         const vx_nwb_series *series, vx_nwb_clock *clock, const char *table)
{
    const vx_nwb_path rois = vx_nwb_child(series->path, "rois");
    traces t = {nwb->ctx, .npy.file = VX_NO_FILE};
    vx_path from;
    vx_nwb_begin_series(nwb, series, clock);
    vx_nwb_note(nwb, vx_path_format(nwb->ctx, &from, "%s/%s", job->saved.folder, file));
    if (nwb->status == VOXCLUST_OK)
        vx_nwb_note(nwb, copy_traces(nwb, from.text, vx_nwb_child(series->path, "data").text,
                                     job->saved.n_cells, clock->n_frames, &t));
    vx_npy_close(&t.npy);
    vx_nwb_end_series(nwb, series);
    vx_nwb_write_range(nwb, rois.text, 0, job->saved.n_cells);
    vx_nwb_set_type(nwb, rois.text, "DynamicTableRegion");
    vx_nwb_set_text(nwb, rois.text, "description", "All the cells, in order.");
    vx_nwb_set_reference(nwb, rois.text, "table", table);
}

/* ---- Activity ---- */

typedef struct {
    vx_csv csv;
    uint64_t k;
} activity;

/* Chunks hold whole rows, and come in order. */
static vx_status gather_activity(void *arg, const hsize_t *corner, const hsize_t *count,
                                 float *chunk, float *row)
{
    (void)corner;
    (void)row;
    activity *a = arg;
    for (uint64_t f = 0; f < count[0]; f++) {
        if (!vx_csv_next_row(&a->csv))
            vx_csv_reject(&a->csv, "ends before the last frame");
        vx_csv_number(&a->csv); /* the time */
        for (uint64_t i = 0; i < a->k; i++)
            chunk[f * a->k + i] = (float)vx_csv_number(&a->csv);
    }
    return a->csv.status;
}

void vx_nwb_write_activity(vx_nwb *nwb, const vx_export_job *job, size_t k,
                           const vx_nwb_series *series, vx_nwb_clock *clock)
{
    activity a = {.k = k};
    if (k > VX_NWB_CHUNK_VALUES)
        vx_nwb_note(nwb, VX_BAD_INPUT(nwb->ctx, "%s has more than %s assemblies", job->saved.folder,
                                      vx_grouped(VX_NWB_CHUNK_VALUES).text));
    if (nwb->status != VOXCLUST_OK)
        return;
    uint64_t height = even_edge(clock->n_frames, VX_NWB_CHUNK_VALUES / k);
    vx_nwb_begin_series(nwb, series, clock);
    vx_csv_open(nwb->ctx, &job->results, "activity.csv", &a.csv);
    vx_nwb_write_floats(
        nwb, vx_nwb_child(series->path, "data").text,
        &(vx_nwb_floats){{2, {clock->n_frames, k}, {height, k}}, gather_activity, &a, true});
    vx_nwb_note(nwb, vx_csv_close(&a.csv));
    vx_nwb_end_series(nwb, series);
}
