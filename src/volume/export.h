/* Labels in the format that the recording came in. */
#ifndef VX_VOLUME_EXPORT_H
#define VX_VOLUME_EXPORT_H

#include "volume/geometry.h"

/* ".nii.gz" for NIfTI, ".tif" for TIFF, and otherwise "". */
const char *vx_export_suffix(const char *format);

/* Reads STEM.mnc in the folder, and writes and syncs STEM.nii.gz if `format` is NIfTI, or STEM.tif
 * if it is TIFF. For other formats it does nothing. */
vx_status vx_labels_export(vx_context *ctx, const vx_folder *folder, const char *stem,
                           const char *format, const vx_geometry *geometry);

#endif
