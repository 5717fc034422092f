/* Reading a file from its start to its end, a few bytes at a time. */
#ifndef VX_IO_INPUT_H
#define VX_IO_INPUT_H

#include "base/memory.h"
#include "io/file.h"

/* The first failure stays in `status`. After it or past the end, bytes read as zeros. */
typedef struct {
    vx_context *ctx;
    vx_file file;
    uint64_t size, offset;
    vx_status status;
    bool past_end;
    unsigned char *buffer;
    uint64_t begin, end; /* of the part of the file that it holds */
} vx_input;

/* The path must outlive it. Close `file` even if this fails. */
vx_status vx_input_open(vx_arena *arena, const char *path, vx_input *input);

/* The bytes from the offset on that are at hand: at least one, unless there are no more. */
const unsigned char *vx_input_peek(vx_input *input, size_t *n);

void vx_input_read(vx_input *input, void *data, size_t size);
void vx_input_skip(vx_input *input, uint64_t size);

/* An unsigned little-endian number of up to 8 bytes. */
uint64_t vx_input_number(vx_input *input, size_t size);

static inline bool vx_input_is_sound(const vx_input *input)
{
    return input->status == VOXCLUST_OK && !input->past_end;
}

#endif
