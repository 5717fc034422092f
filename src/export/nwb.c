#include "export/nwb.h"

#include "export/nwb_chunks.h"
#include "export/nwb_images.h"
#include "export/nwb_series.h"
#include "export/nwb_session.h"
#include "export/nwb_tables.h"
#include "model/file.h"

#define MODULE "/processing/ophys"
#define SEGMENTATION MODULE "/ImageSegmentation/PlaneSegmentation"

/* All that is written, and what it is written from. */
typedef struct {
    vx_nwb nwb;
    const vx_export_job *job;
    vx_nwb_clock clock;
    bool is_placed, has_full_traces;
    size_t k;
} writing;

/* A file that another program has added to is no longer ours: NWB dates each change. */
bool vx_nwb_is_ours(const vx_export_job *job)
{
    char program[16] = "";
    hsize_t n_dates[H5S_MAX_RANK];
    hid_t file = vx_h5_open_other(job->path.text);
    hid_t script = H5Dopen2(file, VX_NWB_SCRIPT, H5P_DEFAULT);
    hid_t dates = H5Dopen2(file, "/file_create_date", H5P_DEFAULT);
    vx_h5_text(script, "file_name", program, sizeof program);
    bool is_ours = strcmp(program, VX_NWB_PROGRAM) == 0 && vx_h5_shape(dates, n_dates) == 1 &&
                   n_dates[0] == 1 && H5Lexists(file, "/specifications", H5P_DEFAULT) == 0;
    vx_h5_close(dates);
    vx_h5_close(script);
    vx_h5_close(file);
    return is_ours;
}

static const char *cells_path(const writing *w)
{
    return w->is_placed ? SEGMENTATION : MODULE "/Cells";
}

/* NWB's images are flat, but a series of one frame may be a volume. */
static void write_mean(writing *w)
{
    static const char *const description = "The mean of the recording over time.";
    const vx_nwb_series series = {SEGMENTATION "/reference_images/mean", "ImageSeries", description,
                                  "n.a."};
    vx_nwb *nwb = &w->nwb;
    vx_nwb_group(nwb, SEGMENTATION "/reference_images", NULL, NULL);
    vx_nwb_begin_series(nwb, &series, &(vx_nwb_clock){.n_frames = 1, .times = &w->clock.start});
    vx_nwb_write_mean(nwb, w->job, vx_nwb_child(series.path, "data").text, true);
    vx_nwb_end_series(nwb, &series);
    if (vx_nwb_is_volume(w->job))
        return;
    vx_nwb_group(nwb, MODULE "/SummaryImages", "Images", "Images of the whole recording.");
    vx_nwb_write_mean(nwb, w->job, MODULE "/SummaryImages/mean", false);
    vx_nwb_set_type(nwb, MODULE "/SummaryImages/mean", "GrayscaleImage");
    vx_nwb_set_text(nwb, MODULE "/SummaryImages/mean", "description", description);
}

/* Cells from a table have no masks, which a PlaneSegmentation must. */
static void write_cells(writing *w)
{
    const vx_export_job *job = w->job;
    const vx_nwb_table table = {"cells.csv",
                                cells_path(w),
                                w->is_placed ? "PlaneSegmentation" : "DynamicTable",
                                w->is_placed ? "The active cells that voxclust found."
                                             : "The cells of another program's table of traces.",
                                w->is_placed ? vx_nwb_mask_column(job) : NULL,
                                .n_rows = job->saved.n_cells};
    if (w->is_placed)
        vx_nwb_group(&w->nwb, MODULE "/ImageSegmentation", "ImageSegmentation", NULL);
    vx_nwb_write_table(&w->nwb, &job->results, &table);
    if (!w->is_placed)
        return;
    vx_nwb_link(&w->nwb, SEGMENTATION "/imaging_plane", VX_NWB_PLANE);
    vx_nwb_write_masks(&w->nwb, job, SEGMENTATION);
    write_mean(w);
}

static void write_traces(writing *w)
{
    static const vx_nwb_series fitted = {MODULE "/DfOverF/Fitted", "RoiResponseSeries",
                                         "Each cell's fitted dF/F, less its slow drift.", "dF/F"};
    static const vx_nwb_series full = {
        MODULE "/DfOverF/Measured", "RoiResponseSeries",
        "Each cell's dF/F in every frame, less its neuropil, over a rolling baseline.", "dF/F"};
    static const vx_nwb_series foreign = {
        MODULE "/Fluorescence/Fitted", "RoiResponseSeries",
        "Each cell's fitted trace, less its slow drift, in the units of its table.", "n.a."};
    const char *type = w->is_placed ? "DfOverF" : "Fluorescence";
    vx_nwb_group(&w->nwb, vx_nwb_child(MODULE, type).text, type, NULL);
    vx_nwb_write_traces(&w->nwb, w->job, VX_TRACES_FILE, w->is_placed ? &fitted : &foreign,
                        &w->clock, cells_path(w));
    if (w->has_full_traces)
        vx_nwb_write_traces(&w->nwb, w->job, VX_FULL_TRACES_FILE, &full, &w->clock, cells_path(w));
}

static void write_assemblies(writing *w)
{
    const vx_nwb_table table = {"assemblies.csv", MODULE "/Assemblies", "DynamicTable",
                                "Groups of cells that act together.", .n_rows = w->k};
    const vx_nwb_series activity = {
        MODULE "/AssemblyActivity", "TimeSeries",
        "The mean of the fitted traces of each assembly's cells: a column for each row of "
        "Assemblies.",
        w->is_placed ? "dF/F" : "n.a."};
    vx_nwb_write_table(&w->nwb, &w->job->results, &table);
    vx_nwb_write_activity(&w->nwb, w->job, w->k, &activity, &w->clock);
}

static void write_responses(writing *w)
{
    static const vx_nwb_table tables[] = {
        {"responses.csv", MODULE "/Responses", "DynamicTable",
         .description = "Each assembly against each regressor."},
        {"cell-responses.csv", MODULE "/CellResponses", "DynamicTable",
         .description = "Each cell against each regressor."},
        {"regressor-events.csv", MODULE "/Events", "DynamicTable",
         .description = "The events that the regressors list."},
        {"trial-means.csv", MODULE "/TrialMeans", "DynamicTable",
         .description = "Each assembly's mean response to each kind of event."},
    };
    for (const vx_nwb_table *table = tables; table < tables + VX_COUNT(tables); table++) {
        bool found = false;
        vx_nwb_note(&w->nwb, vx_folder_find(w->nwb.ctx, &w->job->results, table->file, &found));
        vx_nwb_table timed = *table;
        timed.origin = w->clock.origin;
        timed.scale = w->clock.scale;
        if (found)
            vx_nwb_write_table(&w->nwb, &w->job->results, &timed);
    }
}

/* Deflating gains little on traces, and much on masks. */
static uint64_t bytes_on_disk(const writing *w)
{
    const vx_saved_cells *saved = &w->job->saved;
    uint64_t n_traces = saved->n_cells * (1U + w->has_full_traces) + w->k;
    return vx_mul(sizeof(float),
                  vx_add(vx_mul(n_traces, w->clock.n_frames), saved->store.n_voxels));
}

static vx_status prepare(writing *w)
{
    const vx_export_job *job = w->job;
    VX_TRY(vx_nwb_check_session(job));
    if (job->saved.n_cells == 0)
        return VX_BAD_INPUT(job->ctx, "no cells were found for %s, so there are none to export",
                            job->saved.folder);
    VX_TRY(vx_nwb_clock_set(job, &w->clock));
    w->is_placed = (job->traits & VX_PLACED) != 0;
    w->k = (size_t)json_integer_value(vx_model_member(job->saved.json, "k"));
    if (w->is_placed)
        VX_TRY(vx_folder_find(job->ctx, &job->results, VX_FULL_TRACES_FILE, &w->has_full_traces));
    VX_TRY(vx_memory_require(job->ctx, vx_max(vx_nwb_masks_memory(job), vx_nwb_floats_memory())));
    return vx_folder_require_space(job->ctx, &job->parent, bytes_on_disk(w));
}

vx_status vx_nwb_write(vx_export_job *job)
{
    writing w = {.job = job};
    VX_TRY(prepare(&w));
    vx_nwb_create(job->ctx, job->draft.text, job->path.text, &w.nwb);
    vx_nwb_write_session(&w.nwb, job);
    vx_nwb_group(&w.nwb, MODULE, "ProcessingModule", "Cells and assemblies, from voxclust.");
    write_cells(&w);
    write_traces(&w);
    if (w.k > 0)
        write_assemblies(&w);
    if (job->traits & VX_REGRESSORS)
        write_responses(&w);
    VX_TRY(vx_nwb_close(&w.nwb));
    vx_summarise(job->ctx, "cells", "%s, with %s", vx_grouped(job->saved.n_cells).text,
                 w.has_full_traces ? "fitted and measured traces" : "fitted traces");
    if (job->traits & VX_ASSEMBLIES)
        vx_summarise(job->ctx, "assemblies", "%s", vx_grouped(w.k).text);
    return VOXCLUST_OK;
}
