/* The figures, each of which writes one svg element. */
#ifndef VX_REPORT_PAGE_FIGURES_H
#define VX_REPORT_PAGE_FIGURES_H

#include "report/page/courses.h"
#include "report/page/job.h"
#include "report/page/map.h"
#include "report/page/orientation.h"
#include "report/page/plot.h"
#include "report/page/raster.h"
#include "report/page/tuning.h"

/* All that a figure may draw on. */
typedef struct vx_report {
    vx_context *ctx;
    const vx_page_job *job;
    vx_markup markup;
    vx_findings findings;
    vx_map mean, labels, smooth; /* those that are not open have no values */
    vx_orientation orientation;
    const vx_store *store; /* may be NULL */

    /* Of cells. Their map is `labels`. */
    vx_path traces_path;
    vx_file traces;
    vx_path measured_path;
    vx_file measured; /* the traces at every frame, if there are any and the page has room */
    vx_roster roster;
    vx_raster raster;
    vx_courses regressors, removed;
    vx_tuning tuning;
} vx_report;

/* charts.c */
void vx_plot_time_axis(vx_report *report, const vx_panel *panel);
vx_status vx_figure_activity(vx_report *report);
vx_status vx_figure_curves(vx_report *report);
vx_status vx_figure_selection(vx_report *report);
vx_status vx_figure_regressors(vx_report *report);

/* cell_charts.c. The first needs an assembly, and the second a cell that the roster has picked. */
vx_status vx_figure_assemblies(vx_report *report);
vx_status vx_figure_traces(vx_report *report);
vx_interval vx_time_span(const vx_report *report);
const char *vx_quantity(const vx_report *report); /* what the traces measure */

/* course_charts.c */
vx_status vx_figure_removed(vx_report *report);
vx_status vx_figure_trials(vx_report *report);

/* pool_page.c. The figure needs an assembly. */
vx_status vx_figure_recordings(vx_report *report);

/* projections.c */
uint64_t vx_projections_memory(vx_context *ctx, uint64_t n_voxels);
vx_status vx_figure_map(vx_report *report);

/* raster_chart.c. The figure needs a cell. */
uint64_t vx_raster_figure_memory(vx_context *ctx, const vx_raster *raster);
vx_status vx_figure_raster(vx_report *report);

/* series.c. The figure needs a store that has kept the series of a labelled voxel. */
bool vx_series_exist(vx_report *report);
uint64_t vx_series_memory(vx_context *ctx, const vx_store_header *header);
vx_status vx_figure_series(vx_report *report);

/* slices.c */
uint64_t vx_slices_memory(vx_context *ctx, uint64_t n_voxels);
vx_status vx_figure_mean(vx_report *report);
vx_status vx_figure_labels(vx_report *report);

#endif
