/* Reading a label volume exactly. Real values as floats would merge labels past 2^24. */
#ifndef VX_VOLUME_COMPARE_LABELS_H
#define VX_VOLUME_COMPARE_LABELS_H

#include "volume/cursor.h"

/* Gives each voxel of a box of one frame a key. Two voxels of a volume have the same key if they
 * have the same label, and label 0 has key 0. Fails for a value that is no label. */
vx_status vx_labels_read(vx_cursor *cursor, vx_box box, uint64_t *keys);

#endif
