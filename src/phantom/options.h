/* Which options of `simulate` shape which kind of scene, and the values that they take. */
#ifndef VX_PHANTOM_OPTIONS_H
#define VX_PHANTOM_OPTIONS_H

#include "base/context.h"

enum { VX_MAX_POPULATIONS = 250, VX_MAX_PLANTED_CELLS = 1000000000 };

/* Fills in the default that depends on the kind. Refuses a number out of its range, and an option
 * that is set but shapes another kind. */
vx_status vx_simulate_options_settle(vx_context *ctx, voxclust_simulate_options *options);

#endif
