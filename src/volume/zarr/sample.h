/* The type of a Zarr array's samples, and the value that an absent chunk is filled with. */
#ifndef VX_VOLUME_ZARR_SAMPLE_H
#define VX_VOLUME_ZARR_SAMPLE_H

#include "volume/zarr/codecs.h"

/* Sets the type, and in version 2 the byte order, which version 3 leaves to a codec. */
vx_status vx_zarr_read_type(const vx_zarr_node *node, vx_zarr_codecs *codecs);

/* Gives the fill value as a stored sample. An array that has none is filled with zeros. */
vx_status vx_zarr_read_fill(const vx_zarr_node *node, const vx_zarr_codecs *codecs,
                            unsigned char *sample);

#endif
