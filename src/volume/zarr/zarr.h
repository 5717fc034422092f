/* Zarr 2 and 3, and OME-Zarr on either. */
#ifndef VX_VOLUME_ZARR_ZARR_H
#define VX_VOLUME_ZARR_ZARR_H

#include "volume/volume.h"

/* Whether the path is the folder of a Zarr group or array, or one of its files of metadata. A
 * coefficient store and the arrays in it are Zarr too, but are not claimed. */
bool vx_zarr_claims(const char *path);

vx_status vx_zarr_open(vx_volume *volume);

#endif
