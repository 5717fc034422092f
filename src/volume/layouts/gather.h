/* Finding the layout of the files or the folder that the user named, and opening them by it. */
#ifndef VX_VOLUME_LAYOUTS_GATHER_H
#define VX_VOLUME_LAYOUTS_GATHER_H

#include "volume/join/names.h"
#include "volume/volume.h"

/* The volume has been begun. Each leaves it with no reader if no layout takes the input. Several
 * recordings of one layout are joined along time. `folder` is that which the files were found in,
 * or NULL if they were named. */
vx_status vx_layout_open_files(vx_volume *volume, const vx_names *files, const char *folder);

/* Looks only for a layout's own metadata. The folder's path ends with a slash. */
vx_status vx_layout_open_folder(vx_volume *volume, const char *folder);

#endif
