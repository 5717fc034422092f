/* Any HDF5 dataset, such as the imaging series of an NWB file or an array that MATLAB saved. */
#ifndef VX_VOLUME_FORMATS_HDF5_H
#define VX_VOLUME_FORMATS_HDF5_H

#include "volume/formats/hdf5_container.h"

extern const vx_hdf5_schema vx_dataset_schema;

#endif
