/* Which chunks of a store fall to this process: a shard's, or an MPI rank's. */
#ifndef VX_FIT_SHARE_H
#define VX_FIT_SHARE_H

#include "fit/state.h"

/* Reads the value of --shard, which may be NULL. */
vx_status vx_share_choose(vx_fit *fit, const char *shard);

/* Fails if the open input or the options cannot be shared out. */
vx_status vx_share_check(const vx_fit *fit);

/* Opens the builder. Under MPI the root claims the folder, and the others follow it there. */
vx_status vx_share_open(vx_fit *fit, const char *path);

/* Sets wanted[c] for each chunk that this process must write, and counts in fit->n_written those
 * that it and the other ranks must. */
vx_status vx_share_survey(vx_fit *fit, bool *wanted);

/* Waits for every rank's chunks. `sealed` tells whether the store now has all of its own. */
vx_status vx_share_gather(vx_fit *fit, bool *sealed);

/* Whether a shard that failed with `status` should try once more, since another shard may have
 * been the cause. If so, the failure is forgotten. */
bool vx_share_was_overtaken(vx_fit *fit, vx_status status);

#endif
