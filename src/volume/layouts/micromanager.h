/* What Micro-Manager's three ways of saving share: the JSON of a recording, and that of a plane. */
#ifndef VX_VOLUME_LAYOUTS_MICROMANAGER_H
#define VX_VOLUME_LAYOUTS_MICROMANAGER_H

#include "volume/planes/map.h"

/* The limits that voxclust-input(7) states. Only the start of a longer text is looked at. */
#define VX_MICROMANAGER_MAX_METADATA (64 * VX_GIB)
enum { VX_MICROMANAGER_MAX_TEXT = 256 * 1024 };

void vx_micromanager_take_summary(vx_plane_map *map, const char *text);

/* Gives its time in seconds, or NaN. */
double vx_micromanager_take_plane(vx_plane_map *map, const char *text);

/* Reads the summary that follows its mark and its length at this offset of a TIFF, if it does.
 * `text` has room for the longest. */
vx_status vx_micromanager_read_summary(vx_plane_map *map, vx_file file, uint64_t size,
                                       uint64_t offset, char *text);

#endif
