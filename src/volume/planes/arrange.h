/* Making a volume of the chosen planes: its frames, slices, times and holes. */
#ifndef VX_VOLUME_PLANES_ARRANGE_H
#define VX_VOLUME_PLANES_ARRANGE_H

#include "volume/planes/map.h"

/* Gives map->volume its description and its reader. */
vx_status vx_planes_arrange(vx_plane_map *map);

#endif
