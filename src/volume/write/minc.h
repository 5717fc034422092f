/* Writing a MINC2 volume from its first voxel to its last, in pieces of any size. */
#ifndef VX_VOLUME_WRITE_MINC_H
#define VX_VOLUME_WRITE_MINC_H

#include "volume/volume.h"

typedef struct {
    const vx_geometry *geometry;
    uint64_t n_frames; /* 0 for no time axis */
    const double *times;
    vx_type type;        /* VX_UINT16, VX_UINT32 or VX_FLOAT32 */
    uint64_t largest;    /* for integers, which are written unscaled */
    int compress;        /* deflate level */
    const char *history; /* the input's, which the context's command is added to; may be NULL */
} vx_writer_options;

typedef struct {
    vx_context *ctx;
    vx_writer_options options;
    vx_path path;
    struct mivolume *handle;
    size_t rank;
    uint64_t lengths[1 + VX_SPACE_AXES];
    unsigned char *buffer;
    uint64_t capacity, buffered, written; /* in voxels */
    float range[2];
    uint32_t checksum;
} vx_writer;

/* Takes the writer's buffer. Nothing needs closing until vx_writer_open is called. */
void vx_writer_new(vx_arena *arena, const vx_writer_options *options, vx_writer *writer);

vx_status vx_writer_open(vx_writer *writer, const char *path);
vx_status vx_writer_append(vx_writer *writer, const void *voxels, uint64_t n);

/* Completes the file and syncs it. Given a failure it only closes it, and passes the status on. */
vx_status vx_writer_close(vx_writer *writer, vx_status status);

#endif
