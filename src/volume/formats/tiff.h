/* TIFF and BigTIFF, plain or as ImageJ, OME and tifffile write them. */
#ifndef VX_VOLUME_FORMATS_TIFF_H
#define VX_VOLUME_FORMATS_TIFF_H

#include "volume/formats/tiff_description.h"
#include "volume/readers/pages.h"

bool vx_tiff_recognise(vx_head head);
vx_status vx_tiff_open(vx_volume *volume);

/* Three of its steps, which also serve for pages in many files. The first sets pages->first, and
 * the others the volume's encoding. */
vx_status vx_tiff_read_first(vx_pages *pages, vx_tiff_description *stack);
vx_status vx_tiff_type(vx_volume *volume, const vx_page_form *form);
void vx_tiff_calibrate(vx_volume *volume, const vx_tiff_description *stack);

#endif
