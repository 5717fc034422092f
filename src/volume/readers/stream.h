/* The reader of samples that arrive in order, from a pipe or a decompressor. */
#ifndef VX_VOLUME_READERS_STREAM_H
#define VX_VOLUME_READERS_STREAM_H

#include "volume/volume.h"

/* `read` gives fewer bytes than asked only at the end. */
typedef struct {
    void *state;
    vx_status (*read)(vx_volume *volume, void *state, void *data, size_t size, size_t *got);
    /* Explains a stream that held `bytes` bytes, not vx_volume_bytes. */
    vx_status (*wrong_length)(vx_volume *volume, void *state, uint64_t bytes);
    void (*close)(void *state);
} vx_source;

/* The volume owns the source from here on, even after a failure. */
vx_status vx_stream_attach(vx_volume *volume, vx_source source);

#endif
