/* MINC2, which is stored in HDF5. */
#ifndef VX_VOLUME_FORMATS_MINC2_H
#define VX_VOLUME_FORMATS_MINC2_H

#include "volume/formats/hdf5_container.h"

extern const vx_hdf5_schema vx_minc2_schema;

#endif
