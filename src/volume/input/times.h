/* Reading the times of the frames from the text file that --times names. */
#ifndef VX_VOLUME_INPUT_TIMES_H
#define VX_VOLUME_INPUT_TIMES_H

#include "volume/volume.h"

/* Replaces the volume's times of the chosen frames. The file has a time for each of the volume's
 * frames, or for each that is chosen. */
vx_status vx_times_read(vx_volume *volume, uint64_t first_frame, uint64_t n_frames,
                        const char *path);

/* Whether a column with this heading holds times. */
bool vx_names_time(const char *name);

#endif
