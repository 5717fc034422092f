/* What an NWB file says of the session, the subject and the microscope. All of it comes from the
 * options. */
#ifndef VX_EXPORT_NWB_SESSION_H
#define VX_EXPORT_NWB_SESSION_H

#include "export/job.h"
#include "export/nwb_file.h"

#define VX_NWB_PLANE "/general/optophysiology/ImagingPlane"

/* The attribute file_name of this dataset marks a file as ours. */
#define VX_NWB_SCRIPT "/general/source_script"
#define VX_NWB_PROGRAM "voxclust"

/* Refuses options that NWB or DANDI would. */
vx_status vx_nwb_check_session(const vx_export_job *job);

/* Writes the root, and /general with the imaging plane if the cells have places. Warns of all that
 * it writes as unknown. */
void vx_nwb_write_session(vx_nwb *nwb, const vx_export_job *job);

#endif
