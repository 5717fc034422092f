/* The entries of a folder, in the order of the numbers in their names. */
#ifndef VX_VOLUME_JOIN_LISTING_H
#define VX_VOLUME_JOIN_LISTING_H

#include "volume/join/names.h"

/* The limit that voxclust-input(7) states. */
enum { VX_MAX_LISTED = 1 << 24 };

/* Gives the paths of those whose names match a shell pattern, in either case. Hidden ones never do.
 * `folder` is empty or ends with a slash; if it does not exist, there are none. */
vx_status vx_listing(vx_arena *arena, const char *folder, const char *pattern, vx_names *names);

bool vx_name_matches(const char *path, const char *pattern);

#endif
