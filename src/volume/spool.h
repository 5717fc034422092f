/* Some whole frames of a stream, kept in a scratch file so that any box of them can be read. */
#ifndef VX_VOLUME_SPOOL_H
#define VX_VOLUME_SPOOL_H

#include "io/folder.h"
#include "volume/cursor.h"

typedef struct {
    vx_cursor cursor;
    vx_file file;
    uint64_t first_frame;
} vx_spool;

vx_spool vx_spool_new(vx_arena *arena, vx_volume *volume);

/* The size of the file for this many frames. */
uint64_t vx_spool_disk(const vx_volume *volume, uint64_t n_frames);

vx_status vx_spool_open(vx_spool *spool, const vx_folder *folder, uint64_t n_frames);
void vx_spool_close(vx_spool *spool);

/* Replaces what it holds by these frames of the volume. */
vx_status vx_spool_fill(vx_spool *spool, uint64_t frame, uint64_t n_frames);

/* Any thread may call it, with a batch that was made for the same volume. */
vx_status vx_spool_load(const vx_spool *spool, vx_batch *batch, vx_box box);

#endif
