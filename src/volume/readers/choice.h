/* Choosing between mapping a contiguous file and copying it. */
#ifndef VX_VOLUME_READERS_CHOICE_H
#define VX_VOLUME_READERS_CHOICE_H

#include "volume/volume.h"

/* Takes the fastest reader for one walk through all of any volume. Afterwards cursors can follow
 * only if it is cached. */
vx_status vx_volume_choose_reader(vx_volume *volume);

#endif
