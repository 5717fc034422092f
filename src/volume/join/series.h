/* Joining files along time, as one volume. */
#ifndef VX_VOLUME_JOIN_SERIES_H
#define VX_VOLUME_JOIN_SERIES_H

#include "volume/volume.h"

/* The volume has been begun. */
vx_status vx_series_open(vx_volume *volume, const char *const *paths, size_t n_paths);

#endif
