/* A trace as dF/F over a rolling baseline.
 *
 * The baseline is the 20th percentile of the trace in a window, after averaging it in short bins.
 * It is found for windows a quarter of their width apart, and drawn straight between them. The
 * percentile also moves with the activity, so drift is followed only if it exceeds that, in the
 * trace or in the whole field. */
#ifndef VX_TRACES_BASELINE_H
#define VX_TRACES_BASELINE_H

#include "base/memory.h"

/* One thread's work space. */
typedef struct {
    size_t n_frames, bin_frames, n_bins, window_bins, n_windows;
    float *bins, *window, *levels;
} vx_baseline;

vx_baseline vx_baseline_new(vx_arena *arena, size_t n_frames, size_t window);

/* What is known of a trace beforehand, in the recording's units. */
typedef struct {
    float mean;      /* its light above the dark level */
    float noise;     /* in one frame */
    float drift;     /* the standard deviation that the whole field's drift would give it */
    bool is_centred; /* it has no F, and only loses its baseline */
} vx_light;

/* `values` come as the light less its mean. NaN stays as it is. */
void vx_baseline_divide(const vx_baseline *baseline, vx_light light, float *values);

#endif
