/* Frame times from a text file. */
#ifndef VX_VOLUME_TIMES_H
#define VX_VOLUME_TIMES_H

#include "volume/selection.h"

/* Replaces the volume's times of the chosen frames. The file has a time for each of the volume's
 * frames, or for each that is chosen. */
vx_status vx_times_read(vx_volume *volume, const vx_selection *selection, const char *path);

#endif
