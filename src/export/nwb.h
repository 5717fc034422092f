/* Cells and assemblies as a file of Neurodata Without Borders. voxclust-export(1) lists what it
 * holds. */
#ifndef VX_EXPORT_NWB_H
#define VX_EXPORT_NWB_H

#include "export/job.h"

bool vx_nwb_is_ours(const vx_export_job *job);
vx_status vx_nwb_write(vx_export_job *job);

#endif
