#include "volume/spool.h"

vx_spool vx_spool_new(vx_arena *arena, vx_volume *volume)
{
    return (vx_spool){vx_cursor_new(arena, volume, volume->n_voxels, volume->grain.frames),
                      VX_NO_FILE, 0};
}

uint64_t vx_spool_disk(const vx_volume *volume, uint64_t n_frames)
{
    return n_frames * volume->n_voxels * vx_type_size(volume->encoding.type);
}

vx_status vx_spool_open(vx_spool *spool, const vx_folder *folder, uint64_t n_frames)
{
    const vx_volume *volume = spool->cursor.volume;
    return vx_folder_scratch(volume->ctx, folder, vx_spool_disk(volume, n_frames), &spool->file);
}

void vx_spool_close(vx_spool *spool)
{
    vx_file_close(&spool->file);
}

vx_status vx_spool_fill(vx_spool *spool, uint64_t frame, uint64_t n_frames)
{
    const vx_volume *volume = spool->cursor.volume;
    vx_box box = {.n_voxels = volume->n_voxels, .frame = frame};
    spool->first_frame = frame;
    for (uint64_t done = 0; done < n_frames; box.frame += box.n_frames) {
        box.n_frames = vx_min(volume->grain.frames, n_frames - done);
        VX_TRY(vx_poll(volume->ctx));
        VX_TRY(vx_cursor_load(&spool->cursor, box));
        for (uint64_t f = 0; f < box.n_frames; f++, done++)
            VX_TRY(vx_file_write(volume->ctx, spool->file, spool->cursor.batch.frames[f],
                                 vx_spool_disk(volume, 1), vx_spool_disk(volume, done)));
    }
    return VOXCLUST_OK;
}

vx_status vx_spool_load(const vx_spool *spool, vx_batch *batch, vx_box box)
{
    const vx_volume *volume = spool->cursor.volume;
    uint64_t size = vx_type_size(volume->encoding.type);
    vx_batch_begin(batch, volume, box);
    for (uint64_t f = 0; f < box.n_frames; f++)
        VX_TRY(vx_file_read(
            volume->ctx, spool->file, batch->buffer + f * batch->stride, box.n_voxels * size,
            vx_spool_disk(volume, box.frame + f - spool->first_frame) + box.voxel * size));
    return VOXCLUST_OK;
}
