/* Choosing the array to read in a Zarr hierarchy. */
#ifndef VX_VOLUME_ZARR_FIND_H
#define VX_VOLUME_ZARR_FIND_H

#include "volume/volume.h"
#include "volume/zarr/node.h"

/* Goes down from the folder volume->name, by --dataset, --position and OME-Zarr's metadata, and
 * sets volume->dataset if it had to. Close the node even if this fails. */
vx_status vx_zarr_find(vx_volume *volume, vx_zarr_node *node);

#endif
