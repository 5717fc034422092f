/* Files that no metadata describes, read by what their names say. */
#ifndef VX_VOLUME_LAYOUTS_NAMED_H
#define VX_VOLUME_LAYOUTS_NAMED_H

#include "volume/join/names.h"
#include "volume/volume.h"

/* Each takes a volume that has been begun. `in_folder` says that the files were not named one by
 * one, so that more is asked of their names. */

/* Keeps the files of one position and one channel, and spends those options. */
vx_status vx_named_select(vx_arena *arena, vx_volume *volume, bool in_folder, vx_names *files);

/* Refuses names that leave doubt. Leaves the volume with no reader if each file holds whole frames,
 * so that they need only be joined. */
vx_status vx_named_open(vx_volume *volume, bool in_folder, const vx_names *files);

#endif
