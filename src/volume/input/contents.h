/* Finding the recording in a folder that the user named. */
#ifndef VX_VOLUME_INPUT_CONTENTS_H
#define VX_VOLUME_INPUT_CONTENTS_H

#include "volume/join/names.h"
#include "volume/volume.h"

/* Opens the volume, which has been begun, if a layout's metadata is there. Otherwise it gives the
 * images, which may lie in folders below, and the folder where the search ended. */
vx_status vx_contents_open(vx_arena *arena, vx_volume *volume, const char *path, vx_names *files,
                           const char **folder);

#endif
