/* TIFF and BigTIFF, plain or as ImageJ, OME and tifffile write them. */
#ifndef VX_VOLUME_FORMATS_TIFF_H
#define VX_VOLUME_FORMATS_TIFF_H

#include "volume/volume.h"

bool vx_tiff_recognise(vx_head head);
vx_status vx_tiff_open(vx_volume *volume);

#endif
