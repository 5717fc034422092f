/* An array in NumPy's .npy format. */
#ifndef VX_VOLUME_FORMATS_NPY_H
#define VX_VOLUME_FORMATS_NPY_H

#include "volume/volume.h"

bool vx_npy_recognise(vx_head head);
vx_status vx_npy_open_volume(vx_volume *volume);

#endif
