/* A mask volume, laid over a recording. */
#ifndef VX_VOLUME_MASK_H
#define VX_VOLUME_MASK_H

#include "volume/volume.h"

/* Sets the bits of the recording's voxels that the mask chooses, as in vx_selection. */
vx_status vx_mask_read(const vx_volume *recording, const char *path, uint64_t *bits);

#endif
