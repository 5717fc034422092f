/* The reader of a Zarr array. */
#ifndef VX_VOLUME_ZARR_READER_H
#define VX_VOLUME_ZARR_READER_H

#include "volume/zarr/array.h"

/* Gives a volume that has its shape a reader, an encoding and a layout, and adds the array's files
 * to its fingerprint. The node and the array need not outlast the call. */
vx_status vx_zarr_attach(vx_volume *volume, const vx_zarr_node *node, const vx_zarr_array *array,
                         vx_picks picks);

#endif
