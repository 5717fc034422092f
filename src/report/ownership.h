/* Which files in a folder of results are ours to replace. */
#ifndef VX_REPORT_OWNERSHIP_H
#define VX_REPORT_OWNERSHIP_H

#include "io/folder.h"

/* Before results of `kind` go into the folder: refuses a file that has a name of theirs, or of the
 * results that are there, but is somebody else's. `kinds` gets both kinds. */
vx_status vx_require_only_ours(vx_context *ctx, const vx_folder *folder, unsigned kind,
                               unsigned *kinds);

/* Refuses a file of these kinds that needs all these traits, and suggests --clobber. */
vx_status vx_require_unwritten(vx_context *ctx, const vx_folder *folder, unsigned kinds,
                               unsigned needs);

#endif
