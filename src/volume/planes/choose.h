/* Which of a map's planes are wanted: one position and one channel, of the files that are meant. */
#ifndef VX_VOLUME_PLANES_CHOOSE_H
#define VX_VOLUME_PLANES_CHOOSE_H

#include "volume/planes/map.h"

/* Removes the others from the map, and marks those whose files are missing or empty as lost.
 * `named` has a flag for each source, or is NULL if all are meant. */
vx_status vx_planes_choose(vx_plane_map *map, const bool *named);

#endif
