/* The response to events, as a mean over their trials. Each trial counts from its own baseline: the
 * mean of the frames before its onset. */
#ifndef VX_REGRESSORS_TRIALS_H
#define VX_REGRESSORS_TRIALS_H

#include "regressors/events.h"

/* The frames of a trial: those of its baseline, and from `onset` on those of its response. */
typedef struct {
    double time; /* of the onset */
    size_t begin, onset, end;
} vx_trial;

/* The trials of one name. Those without frames on both sides of their onset are left out. */
typedef struct {
    size_t n;
    vx_trial *trials;
    double step;             /* from lag to lag */
    int first_lag, last_lag; /* in steps */
} vx_trials;

typedef struct {
    size_t n;
    double mean, error; /* the standard error; NaN if there are too few */
} vx_estimate;

/* Those of name i. `decay` is the indicator's, or 0. */
vx_trials vx_trials_new(vx_arena *arena, const vx_events *events, size_t i,
                        const vx_basis_spec *frames, double decay);

/* A curve at the frames, and room for its running sums. */
typedef struct {
    const vx_basis_spec *frames;
    double interval;
    float *values;
    double *sums;
} vx_trial_curve;

vx_trial_curve vx_trial_curve_new(vx_arena *arena, const vx_basis_spec *frames);

/* To be called whenever the values have changed. */
void vx_trial_curve_sum(const vx_trial_curve *curve);

/* At one lag, and over all frames of the response. */
vx_estimate vx_trials_at(const vx_trials *trials, const vx_trial_curve *curve, int lag);
vx_estimate vx_trials_overall(const vx_trials *trials, const vx_trial_curve *curve);

#endif
