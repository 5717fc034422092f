/* The reader of an HDF5 dataset. One that is a plain run of its file is left to the flat reader. */
#ifndef VX_VOLUME_READERS_DATASET_H
#define VX_VOLUME_READERS_DATASET_H

#include "volume/axes.h"
#include "volume/readers/h5.h"

/* Where a dataset lies in the file `path`, if it is one run of plain samples; else HADDR_UNDEF. */
haddr_t vx_dataset_offset(const char *path, hid_t dataset);

/* As vx_h5_shape, but less any padding that the volume's options tell of. */
int vx_dataset_shape(const vx_volume *volume, hid_t dataset, hsize_t *lengths);

/* Gives the volume a reader for a dataset of the file `path`. Its axes longer than 1, other than
 * those picked, are the geometry's. The reader takes its own reference to the dataset if it needs
 * one. */
vx_status vx_dataset_attach(vx_volume *volume, const char *path, hid_t dataset, vx_picks picks);

#endif
