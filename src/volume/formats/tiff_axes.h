/* Working out which plane of a TIFF belongs to which frame, slice and channel. */
#ifndef VX_VOLUME_FORMATS_TIFF_AXES_H
#define VX_VOLUME_FORMATS_TIFF_AXES_H

#include "volume/formats/tiff_description.h"
#include "volume/readers/pages.h"

/* Weighs the description, the pages and the options. Sets the volume's shape and the strides of
 * `pages`, and gives the number of planes in the file. */
vx_status vx_tiff_axes_assign(vx_volume *volume, const vx_tiff_description *stack, vx_pages *pages,
                              uint64_t *n_planes);

#endif
