/* Opening the recording that a command names: a file, a pipe, a folder or several files. */
#ifndef VX_VOLUME_INPUT_OPEN_H
#define VX_VOLUME_INPUT_OPEN_H

#include "volume/volume.h"

/* The volume must not move while it is open. Close it even if opening fails. */
vx_status vx_volume_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                         const vx_input_options *options, vx_volume *volume);

#endif
