/* Choosing among files whose names speak of several channels or positions. */
#ifndef VX_VOLUME_LAYOUTS_SIFT_H
#define VX_VOLUME_LAYOUTS_SIFT_H

#include "volume/join/names.h"
#include "volume/volume.h"

/* Keeps the files of one position and one channel, and spends those options of the volume, which
 * has been begun. `in_folder` says that the files were not named one by one, so that more is asked
 * of their names. */
vx_status vx_sift_files(vx_arena *arena, vx_volume *volume, bool in_folder, vx_names *files);

#endif
