/* Several series of an NWB file as one recording: the depth, channel and position of each. NWB has
 * no way to say that series belong together, so this goes by their imaging planes and names. */
#ifndef VX_VOLUME_LAYOUTS_NWB_STACK_H
#define VX_VOLUME_LAYOUTS_NWB_STACK_H

#include "volume/formats/nwb.h"
#include "volume/planes/map.h"

/* Gives each of the likeliest series its place, and the map its channels' names and its step in
 * depth. Fails if two would have the same place, or if they were not recorded together. */
vx_status vx_nwb_stack(vx_arena *arena, vx_plane_map *map, hid_t file, const vx_nwb_movies *found,
                       vx_coordinates *places);

#endif
