/* Finding the recording in the folders that the user named. */
#ifndef VX_VOLUME_INPUT_CONTENTS_H
#define VX_VOLUME_INPUT_CONTENTS_H

#include "volume/join/names.h"
#include "volume/volume.h"

/* Whether the inputs are folders to look into, with no image among them. */
bool vx_contents_are_meant(const vx_names *inputs);

/* Opens the volume, which has been begun, if a layout's metadata is there. Otherwise it replaces
 * the inputs by the images, which may lie in folders below, and gives the folder that holds them
 * all. */
vx_status vx_contents_open(vx_arena *arena, vx_volume *volume, vx_names *inputs,
                           const char **folder);

#endif
