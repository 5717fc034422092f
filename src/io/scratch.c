#include "io/scratch.h"

#include <string.h>

enum { PIECE = 65536 };

vx_scratch vx_scratch_new(vx_arena *arena, uint64_t size, bool is_on_disk)
{
    return (vx_scratch){.ctx = arena->ctx,
                        .size = size,
                        .memory = is_on_disk ? NULL : VX_NEW(arena, unsigned char, size),
                        .file = VX_NO_FILE};
}

vx_status vx_scratch_open(vx_scratch *scratch, const vx_folder *folder)
{
    if (scratch->memory || scratch->size == 0)
        return VOXCLUST_OK;
    return vx_folder_scratch(scratch->ctx, folder, scratch->size, &scratch->file);
}

void vx_scratch_close(vx_scratch *scratch)
{
    if (scratch->ctx)
        vx_file_close(&scratch->file);
}

vx_scratch vx_scratch_part(vx_scratch whole, uint64_t offset, uint64_t size)
{
    whole.start += offset;
    whole.size = size;
    if (whole.memory)
        whole.memory += offset;
    return whole;
}

vx_status vx_scratch_read(vx_scratch scratch, void *data)
{
    if (!scratch.memory)
        return vx_file_read(scratch.ctx, scratch.file, data, scratch.size, scratch.start);
    memcpy(data, scratch.memory, scratch.size);
    return VOXCLUST_OK;
}

vx_status vx_scratch_write(vx_scratch scratch, const void *data)
{
    if (!scratch.memory)
        return vx_file_write(scratch.ctx, scratch.file, data, scratch.size, scratch.start);
    memcpy(scratch.memory, data, scratch.size);
    return VOXCLUST_OK;
}

vx_status vx_scratch_scan(vx_scratch scratch,
                          vx_status (*visit)(void *arg, const void *piece, size_t size), void *arg)
{
    if (scratch.memory)
        return visit(arg, scratch.memory, scratch.size);
    for (uint64_t at = 0; at < scratch.size; at += PIECE) {
        unsigned char piece[PIECE];
        size_t size = vx_min(PIECE, scratch.size - at);
        VX_TRY(vx_scratch_read(vx_scratch_part(scratch, at, size), piece));
        VX_TRY(visit(arg, piece, size));
    }
    return VOXCLUST_OK;
}

static vx_status copy_piece(void *arg, const void *piece, size_t size)
{
    vx_scratch *rest = arg;
    VX_TRY(vx_scratch_write(vx_scratch_part(*rest, 0, size), piece));
    *rest = vx_scratch_part(*rest, size, rest->size - size);
    return VOXCLUST_OK;
}

vx_status vx_scratch_copy(vx_scratch to, vx_scratch from)
{
    return vx_scratch_scan(from, copy_piece, &to);
}

static vx_status print_piece(void *arg, const void *piece, size_t size)
{
    vx_printer *printer = arg;
    vx_print_bytes(printer, piece, size);
    return printer->status;
}

void vx_scratch_print(vx_printer *printer, vx_scratch scratch)
{
    if (printer->status == VOXCLUST_OK)
        printer->status = vx_scratch_scan(scratch, print_piece, printer);
}
