/* Writing labels as gzipped NIfTI, with the sform and qform of the input. */
#ifndef VX_VOLUME_WRITE_NIFTI_H
#define VX_VOLUME_WRITE_NIFTI_H

#include "volume/write/encoder.h"

extern const vx_label_encoder vx_nifti1_encoder, vx_nifti2_encoder;

enum { VX_NIFTI_HEADER_BYTES = 544 };

/* Fills in what precedes the voxels of a volume of labels of 2 or 4 bytes, and gives its size.
 * It is NIfTI-2 if that is asked for or needed. */
size_t vx_nifti_label_header(const vx_geometry *geometry, size_t label_size, bool second_version,
                             unsigned char bytes[VX_NIFTI_HEADER_BYTES]);

#endif
