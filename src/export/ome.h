/* The mean image and the label volumes of any result as OME-Zarr 0.4, which more viewers open than
 * 0.5. voxclust-export(1) lists what it holds. */
#ifndef VX_EXPORT_OME_H
#define VX_EXPORT_OME_H

#include "export/job.h"

bool vx_ome_is_ours(const vx_export_job *job);
vx_status vx_ome_write(vx_export_job *job);

#endif
