/* What the report takes from model.json and the tables, cut down to what a figure can show. */
#ifndef VX_REPORT_PAGE_FINDINGS_H
#define VX_REPORT_PAGE_FINDINGS_H

#include "model/file.h"
#include "report/page/csv.h"
#include "report/page/palette.h"

/* voxclust-report(1) states these. */
enum { VX_MAX_SHOWN = 200, VX_MAX_SHOWN_ASSEMBLIES = 100, VX_MAX_TRACES = 32 };

/* A cluster or an assembly. */
typedef struct {
    size_t label;
    uint64_t size; /* in voxels, or in cells */
    float correlations[VX_MAX_TRACES];
} vx_shown_cluster;

/* The columns of `sweep`. */
enum { VX_SWEEP_K, VX_SWEEP_CRITERION, VX_SWEEP_COLUMNS };

typedef struct {
    json_t *model;
    bool has_cells; /* then k counts assemblies, up to VX_MAX_CLUSTERS, and may be 0 */
    size_t k, n_cells, n_frames, d;
    const char *time_unit; /* to follow a title: " (s)", " (frames)" or "" */
    vx_palette palette;

    double *sizes; /* [k] */
    uint64_t n_labelled, largest;
    vx_shown_cluster *shown; /* the largest, in label order */
    size_t n_shown;

    double *times; /* of some of the frames, evenly spread */
    size_t n_times;
    float *curves;   /* [n_shown][n_times] */
    float *activity; /* the same from activity.csv, or else a copy */
    bool normalised; /* it is not a copy */
    bool alike;      /* most curves have the shape of the next */

    double (*sweep)[VX_SWEEP_COLUMNS];
    size_t n_sweep;

    char (*traces)[VX_FIELD_SIZE]; /* the regressors' names */
    size_t n_traces, n_traces_given;
} vx_findings;

/* The first two are called in turn, on zeroed findings, and then one of the others. Release the
 * model afterwards, even if one fails. The second takes room for any results. */
vx_status vx_findings_read_model(vx_arena *arena, const vx_folder *folder, vx_findings *findings);
void vx_findings_allocate(vx_arena *arena, vx_findings *findings);
vx_status vx_findings_read_clusters(vx_context *ctx, const vx_folder *folder,
                                    vx_findings *findings);
vx_status vx_findings_read_assemblies(vx_context *ctx, const vx_folder *folder,
                                      vx_findings *findings);

#endif
