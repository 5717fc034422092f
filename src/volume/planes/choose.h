/* Which of a map's planes are wanted: one position and one channel, of the files that are meant. */
#ifndef VX_VOLUME_PLANES_CHOOSE_H
#define VX_VOLUME_PLANES_CHOOSE_H

#include "volume/planes/map.h"

/* The files that the user named. */
typedef struct {
    const bool *named; /* a flag for each source; NULL if all are meant */
    bool are_examples; /* they stand for all, but suggest a channel and a position */
} vx_meant;

/* Removes the others from the map, and marks those whose files are missing or empty as lost. */
vx_status vx_planes_choose(vx_plane_map *map, vx_meant meant);

#endif
