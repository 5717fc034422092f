#include "regressors/trials.h"

#include <math.h>

#include "base/select.h"
#include "regressors/frames.h"

enum { MOST_LAGS = 160, LEAST_LAGS = 4, SAMPLED_EVENTS = 255 }; /* lags after the onset */

/* A response outlasts its event by this many time constants, or knots if those are longer. */
#define TAIL 4

/* The usual event and its tail, but not into the usual next trial. */
static double response_length(const vx_event *events, size_t n, const vx_basis_spec *frames,
                              double decay)
{
    double lengths[SAMPLED_EVENTS], periods[SAMPLED_EVENTS];
    double span = frames->times[frames->n_frames - 1] - frames->times[0];
    size_t n_sampled = vx_min(n, SAMPLED_EVENTS);
    for (size_t i = 0; i < n_sampled; i++) {
        const vx_event *e = events + i * n / n_sampled;
        lengths[i] = e->duration + TAIL * fmax(decay, span / (double)frames->d);
        periods[i] = e + 1 < events + n ? e[1].onset - e->onset : span;
    }
    return fmin(fmin(vx_median(lengths, n_sampled), span),
                vx_median(periods, vx_max(n_sampled - 1, 1)));
}

vx_trials vx_trials_new(vx_arena *arena, const vx_events *list, size_t i,
                        const vx_basis_spec *frames, double decay)
{
    const vx_event *events = list->events + list->first[i];
    size_t n = list->first[i + 1] - list->first[i];
    double interval = vx_frame_interval(frames);
    double lags = fmax(round(response_length(events, n, frames, decay) / interval), LEAST_LAGS);
    double frames_a_step = ceil(lags / MOST_LAGS);
    vx_trials t = {.trials = VX_NEW(arena, vx_trial, n), .step = frames_a_step * interval};
    t.last_lag = (int)fmin(lags / frames_a_step, MOST_LAGS);
    t.first_lag = -t.last_lag / 4;
    for (const vx_event *e = events; t.trials && e < events + n; e++) {
        double onset = e->onset - 1e-3 * interval; /* a frame at the onset follows it */
        vx_trial trial = {e->onset, vx_frame_from(frames, onset + t.first_lag * t.step),
                          vx_frame_from(frames, onset),
                          vx_frame_from(frames, onset + t.last_lag * t.step)};
        if (trial.begin < trial.onset && trial.onset < trial.end)
            t.trials[t.n++] = trial;
    }
    return t;
}

vx_trial_curve vx_trial_curve_new(vx_arena *arena, const vx_basis_spec *frames)
{
    vx_trial_curve curve = {.frames = frames};
    curve.values = VX_NEW(arena, float, frames->n_frames);
    curve.sums = VX_NEW(arena, double, frames->n_frames + 1);
    curve.interval = curve.sums ? vx_frame_interval(frames) : 0;
    return curve;
}

void vx_trial_curve_sum(const vx_trial_curve *curve)
{
    for (size_t f = 0; f < curve->frames->n_frames; f++)
        curve->sums[f + 1] = curve->sums[f] + curve->values[f];
}

static double mean_of(const vx_trial_curve *curve, size_t begin, size_t end)
{
    return (curve->sums[end] - curve->sums[begin]) / (double)(end - begin);
}

/* Welford's update. Until the estimate is finished, its error holds the sum of squares. */
static void add(vx_estimate *e, double value)
{
    if (isnan(value))
        return;
    double step = value - e->mean;
    e->mean += step / (double)++e->n;
    e->error += step * (value - e->mean);
}

static vx_estimate finished(vx_estimate e)
{
    return (vx_estimate){e.n, e.n > 0 ? e.mean : NAN,
                         e.n > 1 ? sqrt(e.error / (double)(e.n * (e.n - 1))) : NAN};
}

vx_estimate vx_trials_at(const vx_trials *trials, const vx_trial_curve *curve, int lag)
{
    vx_estimate e = {0};
    for (const vx_trial *t = trials->trials; t < trials->trials + trials->n; t++)
        add(&e, vx_value_between_frames(curve->frames, curve->interval, curve->values,
                                        t->time + lag * trials->step) -
                    mean_of(curve, t->begin, t->onset));
    return finished(e);
}

vx_estimate vx_trials_overall(const vx_trials *trials, const vx_trial_curve *curve)
{
    vx_estimate e = {0};
    for (const vx_trial *t = trials->trials; t < trials->trials + trials->n; t++)
        add(&e, mean_of(curve, t->onset, t->end) - mean_of(curve, t->begin, t->onset));
    return finished(e);
}
