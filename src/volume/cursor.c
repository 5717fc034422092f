#include "volume/cursor.h"

#include "io/guard.h"

vx_cursor vx_cursor_new(vx_arena *arena, vx_volume *volume, uint64_t n_voxels, uint64_t n_frames)
{
    vx_cursor cursor = {.volume = volume, .batch = vx_batch_new(arena, volume, n_voxels, n_frames)};
    cursor.scratch = VX_NEW(arena, unsigned char, volume->scratch_bytes);
    return cursor;
}

typedef struct {
    const vx_cursor *cursor;
    float *out;
    size_t stride;
} decoding;

static vx_status decode_box(void *arg)
{
    const decoding *job = arg;
    const vx_batch *batch = &job->cursor->batch;
    for (uint64_t f = 0; f < batch->box.n_frames; f++)
        vx_batch_decode(batch, job->cursor->volume, batch->box.frame + f, batch->box.voxel,
                        batch->box.n_voxels, job->out + f * job->stride);
    return VOXCLUST_OK;
}

vx_status vx_cursor_load(vx_cursor *cursor, vx_box box)
{
    vx_volume *volume = cursor->volume;
    size_t n_parts = vx_batch_begin(&cursor->batch, volume, box);
    for (size_t part = 0; part < n_parts; part++)
        VX_TRY(volume->reader->load(volume, &cursor->batch, part, cursor->scratch));
    return VOXCLUST_OK;
}

vx_status vx_cursor_visit(vx_cursor *cursor, vx_box box, vx_status (*visit)(void *arg), void *arg)
{
    VX_TRY(vx_cursor_load(cursor, box));
    return vx_guard(cursor->volume->ctx, cursor->volume->name, visit, arg);
}

vx_status vx_cursor_read(vx_cursor *cursor, vx_box box, float *out, size_t stride)
{
    return vx_cursor_visit(cursor, box, decode_box, &(decoding){cursor, out, stride});
}
