/* Raw voxels on standard input or in a named pipe. */
#ifndef VX_VOLUME_INPUT_PIPE_H
#define VX_VOLUME_INPUT_PIPE_H

#include "volume/volume.h"

/* The volume has been begun. It owns `fd` from here on, unless that is standard input. */
vx_status vx_pipe_open(vx_volume *volume, int fd);

#endif
