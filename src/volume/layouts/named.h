/* Placing files that no metadata describes in time and depth, by what their names say. */
#ifndef VX_VOLUME_LAYOUTS_NAMED_H
#define VX_VOLUME_LAYOUTS_NAMED_H

#include "volume/join/names.h"
#include "volume/volume.h"

/* Takes what vx_sift_files has left, and refuses names that leave doubt. Leaves the volume with no
 * reader if each file holds whole frames, so that they need only be joined. */
vx_status vx_named_open(vx_volume *volume, bool in_folder, const vx_names *files);

#endif
