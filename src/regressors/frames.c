#include "regressors/frames.h"

#include <math.h>

#include "base/random.h"
#include "base/select.h"

enum { SAMPLED_INTERVALS = 1023 };

/* More intervals than this without a frame are a gap. */
#define GAP 4.5

#define LONGEST_INTERVAL 20 /* seconds */

vx_time_unit vx_time_unit_of(double first, double last, size_t n_frames)
{
    double n_intervals = (double)(n_frames - 1);
    if (first == floor(first) && last - first == n_intervals)
        return VX_IN_FRAMES;
    return last - first < LONGEST_INTERVAL * n_intervals ? VX_IN_SECONDS : VX_IN_OTHER_UNITS;
}

size_t vx_frame_from(const vx_basis_spec *frames, double time)
{
    size_t low = 0;
    for (size_t high = frames->n_frames; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (frames->times[middle] < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

double vx_frame_interval(const vx_basis_spec *frames)
{
    double intervals[SAMPLED_INTERVALS];
    if (frames->n_frames < 2)
        return 1;
    size_t n = vx_min(frames->n_frames - 1, SAMPLED_INTERVALS);
    for (size_t i = 0; i < n; i++) {
        size_t f = vx_shuffled(0, frames->n_frames - 1, i);
        intervals[i] = frames->times[f + 1] - frames->times[f];
    }
    return vx_median(intervals, n);
}

double vx_value_between_frames(const vx_basis_spec *frames, double interval, const float *values,
                               double time)
{
    const double *t = frames->times, rounding = 1e-6 * interval;
    size_t f = vx_frame_from(frames, time - rounding);
    if (f < frames->n_frames && t[f] <= time + rounding)
        return values[f];
    if (f == 0 || f == frames->n_frames || t[f] - t[f - 1] > GAP * interval)
        return NAN;
    return values[f - 1] + (time - t[f - 1]) / (t[f] - t[f - 1]) * (values[f] - values[f - 1]);
}
