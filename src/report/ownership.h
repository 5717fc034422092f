/* Which files in a folder of results may be replaced. */
#ifndef VX_REPORT_OWNERSHIP_H
#define VX_REPORT_OWNERSHIP_H

#include "io/folder.h"

#define VX_EXPORTS(stem) stem ".nii.gz", stem ".tif"
#define VX_LABEL_FILES(stem) stem ".mnc", VX_EXPORTS(stem)

/* Refuses a file that has a name of ours but is somebody else's, which --clobber would delete. */
vx_status vx_require_only_ours(vx_context *ctx, const vx_folder *folder);

/* Refuses any of the names, which end with NULL, and suggests --clobber. */
vx_status vx_require_unwritten(vx_context *ctx, const vx_folder *folder, const char *const *names);

#endif
