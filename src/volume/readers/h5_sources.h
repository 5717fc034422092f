/* Checking the other files in which an HDF5 dataset keeps its data. HDF5 reads zeros, and reports
 * nothing, where one of them is missing or too short. */
#ifndef VX_VOLUME_READERS_H5_SOURCES_H
#define VX_VOLUME_READERS_H5_SOURCES_H

#include "volume/readers/h5.h"

/* Finds every file that it takes to read the object at `path`: through links, as the sources of a
 * virtual dataset, or as external storage. Adds each to the volume's fingerprint, and fails if any
 * does not hold what it should. It does not matter if there is no such object. */
vx_status vx_h5_check_sources(vx_volume *volume, hid_t file, const char *path);

#endif
