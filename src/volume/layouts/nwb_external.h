/* A series of an NWB file whose frames lie in other files. */
#ifndef VX_VOLUME_LAYOUTS_NWB_EXTERNAL_H
#define VX_VOLUME_LAYOUTS_NWB_EXTERNAL_H

#include "volume/layouts/hdf5.h"

/* The limit that voxclust-input(7) states. */
enum { VX_NWB_MAX_FILES = 1 << 20 };

/* Sets the map's storage, and adds the frames from time 0, at this depth, channel and position. */
vx_status vx_nwb_add_external(vx_lead *lead, vx_plane_map *map, hid_t series, const char *name,
                              vx_coordinates at);

#endif
