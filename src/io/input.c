#include "io/input.h"

#include <string.h>

enum { BUFFER_BYTES = 32768 };

vx_status vx_input_open(vx_arena *arena, const char *path, vx_input *input)
{
    *input = (vx_input){.ctx = arena->ctx,
                        .file = VX_NO_FILE,
                        .buffer = VX_NEW(arena, unsigned char, BUFFER_BYTES)};
    VX_TRY(arena->status);
    return vx_file_open(arena->ctx, path, &input->file, &input->size);
}

const unsigned char *vx_input_peek(vx_input *input, size_t *n)
{
    *n = 0;
    if (input->status != VOXCLUST_OK || input->offset >= input->size)
        return input->buffer;
    if (input->offset < input->begin || input->offset >= input->end) {
        input->begin = input->offset;
        input->end = vx_min(input->offset + BUFFER_BYTES, input->size);
        input->status = vx_poll(input->ctx);
        if (input->status == VOXCLUST_OK)
            input->status = vx_file_read(input->ctx, input->file, input->buffer,
                                         input->end - input->begin, input->begin);
    }
    *n = input->status == VOXCLUST_OK ? input->end - input->offset : 0;
    return input->buffer + (input->offset - input->begin);
}

void vx_input_read(vx_input *input, void *data, size_t size)
{
    size_t done = 0;
    for (size_t n = 1; done < size && n > 0; done += n, input->offset += n) {
        const unsigned char *bytes = vx_input_peek(input, &n);
        n = vx_min(n, size - done);
        memcpy((unsigned char *)data + done, bytes, n);
    }
    input->past_end |= done < size;
    memset((unsigned char *)data + done, 0, size - done);
}

void vx_input_skip(vx_input *input, uint64_t size)
{
    input->offset = vx_add(input->offset, size);
    input->past_end |= input->offset > input->size;
}

uint64_t vx_input_number(vx_input *input, size_t size)
{
    unsigned char bytes[8];
    uint64_t value = 0;
    vx_input_read(input, bytes, size);
    while (size-- > 0)
        value = value << 8 | bytes[size];
    return value;
}
