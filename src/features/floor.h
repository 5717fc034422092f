/* The floor of dF/F: the least F that a change is divided by, so that dark voxels do not blow up.
 * It follows from the brightness of a store's voxels, and is of no use for another store. */
#ifndef VX_FEATURES_FLOOR_H
#define VX_FEATURES_FLOOR_H

#include "features/blocks.h"

/* `offset` is what the camera reads in the dark. */
vx_status vx_floor_measure(vx_blocks *blocks, double offset, double *floor);

#endif
