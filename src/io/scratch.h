/* A run of bytes that lies in memory or in a file, and is used alike in both. So an array that is
 * usually small can go to the disk when the budget has no room for it. */
#ifndef VX_IO_SCRATCH_H
#define VX_IO_SCRATCH_H

#include "io/printer.h"

/* Threads may share it. All zeros is empty, and needs no closing but may have it. */
typedef struct {
    vx_context *ctx;
    uint64_t size;
    unsigned char *memory; /* NULL if the bytes lie in the file, from `start` on */
    vx_file file;
    uint64_t start;
} vx_scratch;

/* One that is to lie on the disk takes no memory, and must be opened before it is used. */
vx_scratch vx_scratch_new(vx_arena *arena, uint64_t size, bool is_on_disk);
vx_status vx_scratch_open(vx_scratch *scratch, const vx_folder *folder);
void vx_scratch_close(vx_scratch *scratch);

/* A view of some of it, which must not be closed. */
vx_scratch vx_scratch_part(vx_scratch whole, uint64_t offset, uint64_t size);

/* These take all of it. */
vx_status vx_scratch_read(vx_scratch scratch, void *data);
vx_status vx_scratch_write(vx_scratch scratch, const void *data);
vx_status vx_scratch_copy(vx_scratch to, vx_scratch from);
void vx_scratch_print(vx_printer *printer, vx_scratch scratch);

/* Shows it to `visit` in order, a piece at a time. */
vx_status vx_scratch_scan(vx_scratch scratch,
                          vx_status (*visit)(void *arg, const void *piece, size_t size), void *arg);

#endif
