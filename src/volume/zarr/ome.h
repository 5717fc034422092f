/* What is said of a Zarr array's axes: by the multiscales of OME-Zarr, or by its own metadata. */
#ifndef VX_VOLUME_ZARR_OME_H
#define VX_VOLUME_ZARR_OME_H

#include "volume/axes.h"
#include "volume/zarr/node.h"

/* Index i lies at start + i * step. */
typedef struct {
    char letter; /* as in --axes; '?' if it is none of those */
    vx_short_text name, unit;
    double start, step;
} vx_zarr_axis;

/* Looks for the array among the levels of the groups above it, so that any level may be named.
 * Adds that group's metadata to the fingerprint, and gives the volume its names of channels. */
vx_status vx_zarr_read_axes(vx_volume *volume, const vx_zarr_node *array, size_t rank,
                            vx_zarr_axis *axes);

#endif
