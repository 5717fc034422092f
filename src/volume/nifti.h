/* Between a NIfTI header and our geometry. */
#ifndef VX_VOLUME_NIFTI_H
#define VX_VOLUME_NIFTI_H

#include "volume/format.h"

enum { VX_NIFTI_HEADER_BYTES = 544 };

/* Fills in what precedes the voxels of a volume of 16-bit labels, and gives its size. It is
 * NIfTI-2 if that is asked for or needed. */
size_t vx_nifti_label_header(const vx_geometry *geometry, bool second_version,
                             unsigned char bytes[VX_NIFTI_HEADER_BYTES]);

#endif
