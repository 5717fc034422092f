/* Writing finished results in the format that the output's name asks for. The output
 * appears whole or not at all. */
#ifndef VX_EXPORT_EXPORT_H
#define VX_EXPORT_EXPORT_H

#include "base/context.h"

vx_status vx_export_results(vx_context *ctx, const char *outdir, const char *output,
                            const voxclust_export_options *options);

#endif
