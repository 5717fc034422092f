/* Reading boxes of a volume one after another on one thread. */
#ifndef VX_VOLUME_CURSOR_H
#define VX_VOLUME_CURSOR_H

#include "volume/batch.h"

typedef struct {
    vx_volume *volume;
    vx_batch batch;
    unsigned char *scratch;
} vx_cursor;

/* For boxes up to this size. Release its batch before the arena is freed. */
vx_cursor vx_cursor_new(vx_arena *arena, vx_volume *volume, uint64_t n_voxels, uint64_t n_frames);

/* Real values, with frame f of the box at out + f * stride. */
vx_status vx_cursor_read(vx_cursor *cursor, vx_box box, float *out, size_t stride);

/* Leaves the stored samples in cursor->batch. Touch them only within vx_guard. */
vx_status vx_cursor_load(vx_cursor *cursor, vx_box box);

/* Loads a box, and calls `visit` within vx_guard. */
vx_status vx_cursor_visit(vx_cursor *cursor, vx_box box, vx_status (*visit)(void *arg), void *arg);

#endif
