/* A hash that stands for an input, by which a later run tells whether a store was made from it. */
#ifndef VX_VOLUME_FINGERPRINT_H
#define VX_VOLUME_FINGERPRINT_H

#include "volume/volume.h"

/* Starts the fingerprint, and sets the stamp, from the volume's own file. */
vx_status vx_fingerprint_begin(vx_volume *volume);

/* Adds another file that holds some of the data, and makes it a dependency, unless it is one. */
vx_status vx_fingerprint_add_file(vx_volume *volume, const char *path);

/* Marks an input whose samples are taken against the letter of its header, so that a store fitted
 * to the letter is not mistaken for its own. */
void vx_fingerprint_add_correction(vx_volume *volume);

/* Adds the options and the layout, since the same bytes read in another way are another input. */
void vx_fingerprint_end(vx_volume *volume);

#endif
