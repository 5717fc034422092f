/* What a format in which labels are exported must provide. */
#ifndef VX_VOLUME_WRITE_ENCODER_H
#define VX_VOLUME_WRITE_ENCODER_H

#include "volume/geometry.h"

/* The file that is being written. */
typedef struct {
    vx_context *ctx;
    const vx_geometry *geometry;
    vx_file file;
    size_t label_size; /* 2 or 4 bytes */
    uint64_t n_voxels, written;
    void *state; /* the encoder's own, zeroed at first */
} vx_label_file;

enum { VX_PIECE_VOXELS = 1 << 15 };

typedef struct {
    const char *suffix;
    size_t state_size;
    vx_status (*begin)(vx_label_file *out);
    /* The voxels that the next write takes: at most VX_PIECE_VOXELS, or else one row. */
    uint64_t (*next_piece)(const vx_label_file *out);
    vx_status (*write)(vx_label_file *out, void *labels, uint64_t n);
    /* Called even after a failure, whose status it passes on. May be NULL. */
    vx_status (*end)(vx_label_file *out, vx_status status);
} vx_label_encoder;

#endif
