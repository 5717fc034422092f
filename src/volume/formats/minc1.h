/* MINC1, which is stored in netCDF. */
#ifndef VX_VOLUME_FORMATS_MINC1_H
#define VX_VOLUME_FORMATS_MINC1_H

#include "volume/volume.h"

bool vx_minc1_recognise(vx_head head);
vx_status vx_minc1_open(vx_volume *volume);

#endif
