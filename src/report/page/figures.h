/* The figures, each of which writes one svg element. */
#ifndef VX_REPORT_PAGE_FIGURES_H
#define VX_REPORT_PAGE_FIGURES_H

#include "report/page/job.h"
#include "report/page/map.h"
#include "report/page/orientation.h"
#include "report/page/roster.h"

#define VX_ZLIB_MEMORY (320 * VX_KIB) /* what it allocates to deflate, alone or under libpng */

/* All that a figure may draw on. */
typedef struct vx_report {
    vx_context *ctx;
    const vx_page_job *job;
    vx_markup markup;
    vx_findings findings;
    vx_roster roster;
    vx_map mean, labels, smooth, cells; /* those that are not open have no values */
    vx_orientation orientation;
    const vx_store *store; /* may be NULL */
} vx_report;

/* charts.c */
vx_status vx_figure_activity(vx_report *report);
vx_status vx_figure_curves(vx_report *report);
vx_status vx_figure_selection(vx_report *report);
vx_status vx_figure_regressors(vx_report *report);

/* cell_charts.c. The first needs an assembly, and the second a cell that the roster has picked. */
vx_status vx_figure_assemblies(vx_report *report);
vx_status vx_figure_traces(vx_report *report);

/* series.c. The figure needs a store that has kept the series of a labelled voxel. */
bool vx_series_exist(vx_report *report);
uint64_t vx_series_memory(vx_context *ctx, const vx_store_header *header);
vx_status vx_figure_series(vx_report *report);

/* slices.c */
uint64_t vx_slices_memory(vx_context *ctx, uint64_t n_voxels);
vx_status vx_figure_mean(vx_report *report);
vx_status vx_figure_labels(vx_report *report);

#endif
