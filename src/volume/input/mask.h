/* Reading a mask, and matching its voxels to a recording's. */
#ifndef VX_VOLUME_INPUT_MASK_H
#define VX_VOLUME_INPUT_MASK_H

#include "volume/volume.h"

/* Sets the bits of the recording's voxels that the mask chooses, as in vx_selection. */
vx_status vx_mask_read(const vx_volume *recording, const char *path, uint64_t *bits);

#endif
