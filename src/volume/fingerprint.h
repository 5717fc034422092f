/* A hash that stands for an input, by which a later run tells whether a store was made from it. */
#ifndef VX_VOLUME_FINGERPRINT_H
#define VX_VOLUME_FINGERPRINT_H

#include "volume/volume.h"

/* Starts the fingerprint, and sets the stamp, from the volume's own file. */
vx_status vx_fingerprint_begin(vx_volume *volume);

/* Adds the options and the layout, since the same bytes read in another way are another input. */
void vx_fingerprint_end(vx_volume *volume);

#endif
