/* Finding times among the frames. */
#ifndef VX_REGRESSORS_FRAMES_H
#define VX_REGRESSORS_FRAMES_H

#include "basis/basis.h"

/* Times are taken for seconds, unless they only count the frames, or are too far apart for any
 * calcium recording. */
typedef enum { VX_IN_SECONDS, VX_IN_FRAMES, VX_IN_OTHER_UNITS } vx_time_unit;
vx_time_unit vx_time_unit_of(double first, double last, size_t n_frames);

/* The first frame at this time or later, or the number of frames. */
size_t vx_frame_from(const vx_basis_spec *frames, double time);

/* The usual time from one frame to the next, which gaps do not change. */
double vx_frame_interval(const vx_basis_spec *frames);

/* The line between the frames on either side; NaN outside them all, and within a gap. */
double vx_value_between_frames(const vx_basis_spec *frames, double interval, const float *values,
                               double time);

#endif
