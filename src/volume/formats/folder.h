/* Explaining what to give in place of a folder that no format reads. */
#ifndef VX_VOLUME_FORMATS_FOLDER_H
#define VX_VOLUME_FORMATS_FOLDER_H

#include "volume/volume.h"

/* Always fails, with a message that depends on what the folder holds. */
vx_status vx_refuse_folder(vx_context *ctx, const char *path, vx_role role);

#endif
