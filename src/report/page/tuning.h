/* What the page of cells takes from the tables of responses to regressors. */
#ifndef VX_REPORT_PAGE_TUNING_H
#define VX_REPORT_PAGE_TUNING_H

#include "regressors/responses.h"
#include "report/page/roster.h"

/* voxclust-report(1) states these. */
enum { VX_MAX_REGRESSORS_NAMED = 1000, VX_MAX_TRIAL_POINTS = 1 << 18, VX_MAX_EVENTS_SHOWN = 4096 };

/* The best of an assembly or a cell: that with the least p, and among those the largest r. */
typedef struct {
    uint32_t regressor; /* from 1, or 0 for none */
    float correlation, p, q;
} vx_best_response;

/* The points from `first` of an assembly's mean response to one kind of event. */
typedef struct {
    uint32_t first, n_points;
    uint32_t n_trials;
} vx_trial_mean;

typedef struct {
    size_t n_regressors;
    char (*names)[VX_FIELD_SIZE];
    vx_best_response *of_assemblies, *of_cells;         /* [k], and for the roster's cells */
    size_t n_responding_assemblies, n_responding_cells; /* the second among all cells */

    /* For the first VX_MAX_TRACES regressors, if they are events. */
    size_t n_events;
    struct vx_shown_event {
        double onset, duration;
        size_t regressor; /* from 0 */
    } * events;
    size_t n_averaged;                     /* the assemblies whose means fit */
    vx_trial_mean (*means)[VX_MAX_TRACES]; /* for each of those */
    size_t capacity;
    double *lags;
    float *values, *errors;
} vx_tuning;

void vx_tuning_allocate(vx_arena *arena, size_t n_listed, size_t k, vx_tuning *tuning);

/* Reads the tables that the model calls for, but without a roster not that of the cells. */
vx_status vx_tuning_read(vx_context *ctx, const vx_folder *folder, const vx_findings *findings,
                         const vx_roster *roster, vx_tuning *tuning);

#endif
