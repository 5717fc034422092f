/* Writing a phantom, what is true of it, and its frame times. */
#ifndef VX_PHANTOM_SIMULATE_H
#define VX_PHANTOM_SIMULATE_H

#include "base/context.h"

/* `output` is a MINC file, or "-" for raw voxels on standard output. */
vx_status vx_simulate(vx_context *ctx, const char *output,
                      const voxclust_simulate_options *options);

#endif
