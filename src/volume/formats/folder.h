/* Explaining what to give in place of a folder that no format reads. */
#ifndef VX_VOLUME_FORMATS_FOLDER_H
#define VX_VOLUME_FORMATS_FOLDER_H

#include "volume/volume.h"

/* Whether it is a coefficient store, part of one, or a folder of results. */
bool vx_is_own_folder(const char *path);

/* Always fails, with a message that depends on what the folder holds. */
vx_status vx_refuse_folder(vx_context *ctx, const char *path, vx_role role);

#endif
