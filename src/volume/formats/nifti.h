/* NIfTI-1 and NIfTI-2, as single .nii files. */
#ifndef VX_VOLUME_FORMATS_NIFTI_H
#define VX_VOLUME_FORMATS_NIFTI_H

#include "volume/volume.h"

/* The members of geometry.nifti. The qform need not agree with the sform that the axes follow. */
enum {
    VX_QFORM_CODE,
    VX_SFORM_CODE,
    VX_QUATERNION,
    VX_QOFFSET = VX_QUATERNION + 3,
    VX_PIXDIM = VX_QOFFSET + 3
};

extern const char *const vx_nifti_units[]; /* of length, by their code; ends with NULL */

bool vx_nifti1_recognise(vx_head head);
bool vx_nifti2_recognise(vx_head head);
vx_status vx_nifti_open(vx_volume *volume);

/* Why a file that is nearly NIfTI cannot be read, to follow its name; NULL for any other file. */
const char *vx_nifti_objection(vx_head head);

#endif
