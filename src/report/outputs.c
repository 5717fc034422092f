#include "report/outputs.h"

#include <string.h>

#include "report/cell_tables.h"
#include "report/page/figures.h"
#include "report/pooled_tables.h"
#include "report/response_tables.h"
#include "report/tables.h"
#include "report/volumes.h"

static vx_status write_model(vx_contents *contents, const vx_target *target)
{
    json_t *json = contents->json;
    contents->json = NULL;
    return vx_model_file_write(contents->ctx, target->folder, json);
}

static vx_figure find_figure(const char *name)
{
    const vx_output *output = vx_outputs;
    while (output->name && !(output->draw && strcmp(output->name, name) == 0))
        output++;
    return output->draw;
}

static vx_status write_page(vx_contents *contents, const vx_target *target)
{
    return vx_page_write(contents->ctx,
                         &(vx_page_job){target->results, target->folder, contents->store,
                                        find_figure, contents->traced});
}

#define MINC(role) .write = vx_write_minc, .image = (role)
#define EXPORT(role) .write = vx_write_export, .image = (role)
#define ALL_COLUMNS SIZE_MAX

/* The model comes after all that may warn, since it records the warnings. The page comes last,
 * since it is drawn from the other files. */
/* clang-format off */
const vx_output vx_outputs[] = {
    {"labels.mnc", VX_CLUSTERS, 0, MINC(VX_LABELS), .arrays = {{.name = "labels"}}},
    {"labels.nii.gz", VX_CLUSTERS, VX_FROM_NIFTI, EXPORT(VX_LABELS)},
    {"labels.tif", VX_CLUSTERS, VX_FROM_TIFF, EXPORT(VX_LABELS)},
    {"distance.mnc", VX_CLUSTERS, 0, MINC(VX_DISTANCE), .arrays = {{.name = "distance"}}},
    {"mean.mnc", VX_CLUSTERS, 0, .write = vx_write_mean, .arrays = {{.name = "mean"}}},
    {"confidence.mnc", VX_CLUSTERS, VX_MIXTURE, MINC(VX_CONFIDENCE), .arrays = {{.name = "confidence"}}},
    {VX_SMOOTH_FILE, VX_CLUSTERS, VX_SMOOTHED, MINC(VX_SMOOTH_LABELS), .arrays = {{.name = "labels-smooth"}}},
    {"labels-smooth.nii.gz", VX_CLUSTERS, VX_SMOOTHED | VX_FROM_NIFTI, EXPORT(VX_SMOOTH_LABELS)},
    {"labels-smooth.tif", VX_CLUSTERS, VX_SMOOTHED | VX_FROM_TIFF, EXPORT(VX_SMOOTH_LABELS)},

    {"curves.csv", VX_CLUSTERS, 0, .print = vx_print_curves,
     .arrays = {{"times", .column = "time"}, {"curves", "cluster_1", .n_columns = ALL_COLUMNS}}},
    {"activity.csv", VX_CLUSTERS, VX_NORMALISED, .print = vx_print_activity,
     .arrays = {{"activity", "cluster_1", .n_columns = ALL_COLUMNS}}},
    {"clusters.csv", VX_CLUSTERS, 0, .print = vx_print_clusters, .arrays = {{"sizes", .column = "voxels"}}},
    {"selection.csv", VX_CLUSTERS, VX_SEARCHED, .print = vx_print_selection,
     .arrays = {{"selection", "k", .n_columns = VX_SELECTION_COLUMNS}}},
    {"regressors.csv", VX_CLUSTERS, VX_REGRESSORS, .print = vx_print_regressors},
    {"covariances.npy", VX_CLUSTERS, VX_MIXTURE, .print = vx_print_covariances},
    {VX_SWEEP_FILE, VX_CLUSTERS, VX_SEARCHED, .print = vx_print_sweep},

    {"cells.mnc", VX_WITH_CELLS, VX_PLACED, MINC(VX_CELL_MAP), .arrays = {{.name = "cells"}}},
    {"cells.nii.gz", VX_WITH_CELLS, VX_FROM_NIFTI, EXPORT(VX_NARROW_CELL_MAP)},
    {"cells.tif", VX_WITH_CELLS, VX_FROM_TIFF, EXPORT(VX_NARROW_CELL_MAP)},
    {"weights.mnc", VX_WITH_CELLS, VX_WEIGHTED, MINC(VX_CELL_WEIGHTS), .arrays = {{.name = "weights"}}},
    {"labels.mnc", VX_ASSEMBLIES, VX_PLACED, MINC(VX_LABELS), .arrays = {{.name = "labels"}}},
    {"labels.nii.gz", VX_ASSEMBLIES, VX_FROM_NIFTI, EXPORT(VX_LABELS)},
    {"labels.tif", VX_ASSEMBLIES, VX_FROM_TIFF, EXPORT(VX_LABELS)},
    {"mean.mnc", VX_WITH_CELLS, VX_PLACED, .write = vx_write_mean, .image = VX_MEAN_IMAGE,
     .arrays = {{.name = "mean"}}},

    {"cells.csv", VX_WITH_CELLS, 0, .print = vx_print_cells,
     .arrays = {{"voxels", .column = "voxels"}, {"positions", "x", .n_columns = 3}, {"snr", .column = "snr"},
                {"kind", "kind", .words = vx_cell_kind_names}, {"assembly", .column = "assembly"},
                {"correlation", .column = "correlation"}}},
    {"assemblies.csv", VX_ASSEMBLIES, 0, .print = vx_print_assemblies, .by_assembly = true,
     .arrays = {{"sizes", .column = "cells"}, {"coherence", .column = "coherence"}, {"p", .column = "p"},
                {"stability", .column = "stability"}}},
    {"cells.csv", VX_POOLED, 0, .print = vx_print_pooled_cells,
     .arrays = {{"recording", .column = "recording"}, {"assembly", .column = "assembly"}}},
    {"assemblies.csv", VX_POOLED, 0, .print = vx_print_assemblies, .by_assembly = true,
     .arrays = {{"sizes", .column = "cells"}, {"coherence", .column = "coherence"}, {"p", .column = "p"},
                {"stability", .column = "stability"}, {"recordings", .column = "recordings"},
                {"agreement", .column = "agreement"}}},
    {"recordings.csv", VX_POOLED, 0, .print = vx_print_recordings},
    {VX_PARTS_FILE, VX_POOLED, 0, .print = vx_print_assembly_recordings, .by_assembly = true,
     .arrays = {{"parts", "assembly", .n_columns = 5}}},
    {"activity.csv", VX_GROUPED, 0, .print = vx_print_assembly_activity, .by_assembly = true,
     .arrays = {{"activity", "assembly_1", .n_columns = ALL_COLUMNS}}},
    {"regressors.csv", VX_GROUPED, VX_REGRESSORS, .print = vx_print_assembly_regressors},
    {"regressor-traces.csv", VX_OF_CELLS, VX_REGRESSORS, .print = vx_print_regressor_traces},
    {"regressor-events.csv", VX_OF_CELLS, VX_EVENTS, .print = vx_print_regressor_events},
    {"responses.csv", VX_GROUPED, VX_REGRESSORS, .print = vx_print_responses, .by_assembly = true,
     .arrays = {{"response-correlation", .column = "correlation"}, {"response-p", .column = "p"},
                {"response-q", .column = "q"}}},
    {"cell-responses.csv", VX_OF_CELLS, VX_REGRESSORS, .print = vx_print_cell_responses},
    {"trial-means.csv", VX_GROUPED, VX_EVENTS, .print = vx_print_trial_means},
    {"removed.csv", VX_WITH_CELLS, VX_CLEANED, .print = vx_print_removed},
    {VX_CELLS_FILE, VX_WITH_CELLS, 0, .print = vx_print_saved_cells},
    {VX_TRACES_FILE, VX_WITH_CELLS, 0, .print = vx_print_traces},
    {VX_FULL_TRACES_FILE, VX_WITH_CELLS, .needs = VX_TRACED},

    {VX_MODEL_FILE, VX_ANY_KIND, 0, .write = write_model},

    {VX_PAGE_FILE, VX_ANY_KIND, 0, .write = write_page, .is_page = true},
    {"figure-activity.svg", VX_CLUSTERS, 0, .draw = vx_figure_activity},
    {"figure-curves.svg", VX_CLUSTERS, 0, .draw = vx_figure_curves},
    {"figure-labels.svg", VX_CLUSTERS, 0, .draw = vx_figure_labels},
    {"figure-mean.svg", VX_CLUSTERS, 0, .draw = vx_figure_mean},
    {"figure-regressors.svg", VX_CLUSTERS, 0, .draw = vx_figure_regressors},
    {"figure-selection.svg", VX_CLUSTERS, 0, .draw = vx_figure_selection},
    {"figure-series.svg", VX_CLUSTERS, 0, .draw = vx_figure_series},
    {"figure-assemblies.svg", VX_ASSEMBLIES, 0, .draw = vx_figure_assemblies},
    {"figure-regressors.svg", VX_GROUPED, VX_REGRESSORS, .draw = vx_figure_regressors},
    {"figure-map.svg", VX_WITH_CELLS, VX_PLACED, .draw = vx_figure_map},
    {"figure-raster.svg", VX_WITH_CELLS, 0, .draw = vx_figure_raster},
    {"figure-removed.svg", VX_WITH_CELLS, VX_CLEANED, .draw = vx_figure_removed},
    {"figure-trials.svg", VX_GROUPED, VX_EVENTS, .draw = vx_figure_trials},
    {"figure-traces.svg", VX_WITH_CELLS, 0, .draw = vx_figure_traces},
    {"figure-recordings.svg", VX_POOLED, 0, .draw = vx_figure_recordings},
    {0},
};
/* clang-format on */
