/* Telling an OME-Zarr folder that is just as we wrote it from any other. Viewers can paint into its
 * labels and add their own, and that work must never be replaced. */
#ifndef VX_EXPORT_OME_SEAL_H
#define VX_EXPORT_OME_SEAL_H

#include "io/json.h"

/* Writes the attributes of the root, last of all, with a checksum of every other file. Releases
 * them. */
vx_status vx_ome_seal(vx_context *ctx, const vx_folder *root, json_t *attributes);

vx_status vx_ome_check_seal(vx_context *ctx, const char *path, bool *intact);

#endif
