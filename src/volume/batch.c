#include "volume/batch.h"

#include <math.h>
#include <string.h>
#include <sys/mman.h>

#include "os/os.h"

enum { CACHE_LINE = 64 };

vx_batch vx_batch_new(vx_arena *arena, const vx_volume *volume, uint64_t n_voxels,
                      uint64_t n_frames)
{
    uint64_t bytes = n_voxels * vx_type_size(volume->encoding.type);
    bool background = volume->reader->await != NULL;
    /* An odd number of cache lines, so that frames do not all fall into the same cache sets. */
    uint64_t lines = vx_div_up(bytes + (background ? VX_DIRECT_SLACK : 0), CACHE_LINE) | 1;
    vx_batch batch = {.stride = lines * CACHE_LINE, .capacity = n_frames};
    batch.frames = VX_NEW(arena, const unsigned char *, n_frames);
    if (background)
        batch.requests = VX_NEW(arena, vx_request, n_frames);
    if (volume->mapped) {
        batch.windows = VX_NEW(arena, vx_window, n_frames);
        vx_charge(arena, vx_mul(n_frames, batch.stride + 2 * vx_os_page_size()));
    } else {
        batch.buffer = vx_alloc(arena, n_frames, batch.stride);
    }
    return batch;
}

static void unmap_from(vx_batch *batch, size_t first)
{
    for (size_t w = first; batch->windows && w < batch->capacity; w++) {
        if (batch->windows[w].address)
            munmap(batch->windows[w].address, batch->windows[w].size);
        batch->windows[w].address = NULL;
    }
}

void vx_batch_unmap(vx_batch *batch)
{
    unmap_from(batch, 0);
}

void vx_batch_release(vx_batch *batch)
{
    vx_batch_unmap(batch);
    batch->windows = NULL;
}

size_t vx_batch_begin(vx_batch *batch, const vx_volume *volume, vx_box box)
{
    size_t n_parts = volume->reader->count_parts(volume, box);
    batch->box = box;
    for (size_t f = 0; batch->buffer && f < box.n_frames; f++)
        batch->frames[f] = batch->buffer + f * batch->stride;
    unmap_from(batch, n_parts); /* each part replaces its own window */
    return n_parts;
}

static inline void gather_sized(unsigned char *to, const unsigned char *from, size_t n, size_t size,
                                size_t stride)
{
    for (size_t i = 0; i < n; i++)
        memcpy(to + i * size, from + i * stride, size);
}

void vx_gather(unsigned char *to, const unsigned char *from, size_t n, size_t size, size_t stride)
{
    /* The constant sizes let the compiler turn each copy into one move. */
    if (stride == size)
        memcpy(to, from, n * size);
    else if (size == 1)
        gather_sized(to, from, n, 1, stride);
    else if (size == 2)
        gather_sized(to, from, n, 2, stride);
    else if (size == 4)
        gather_sized(to, from, n, 4, stride);
    else
        gather_sized(to, from, n, size, stride);
}

static inline void unshuffle_sized(const unsigned char *restrict planes, size_t n, size_t size,
                                   unsigned char *restrict items)
{
    for (size_t i = 0; i < n; i++)
        for (size_t b = 0; b < size; b++)
            items[i * size + b] = planes[b * n + i];
}

void vx_unshuffle(unsigned char *items, const unsigned char *planes, size_t n, size_t size)
{
    if (size == 2)
        unshuffle_sized(planes, n, 2, items);
    else if (size == 4)
        unshuffle_sized(planes, n, 4, items);
    else
        unshuffle_sized(planes, n, size, items);
}

void vx_batch_scatter(vx_batch *batch, const vx_volume *volume, uint64_t outer, uint64_t n_outer,
                      const unsigned char *block)
{
    const vx_box box = batch->box;
    uint64_t inner = volume->inner, size = vx_type_size(volume->encoding.type);
    uint64_t begin = vx_max(box.voxel, outer * inner);
    uint64_t end = vx_min(box.voxel + box.n_voxels, (outer + n_outer) * inner);
    for (uint64_t f = 0; f < box.n_frames; f++) {
        for (uint64_t v = begin, n; v < end; v += n) {
            uint64_t run = v / inner - outer, within = v % inner;
            n = inner == 1 ? end - v : vx_min(end - v, inner - within);
            vx_gather(batch->buffer + f * batch->stride + (v - box.voxel) * size,
                      block + ((run * volume->n_frames + box.frame + f) * inner + within) * size, n,
                      size, inner == 1 ? volume->n_frames * size : size);
        }
    }
}

/* The table's value for a voxel. Lowers `run` to the number of voxels from there that share it. */
static double scale_at(const vx_scale_table *table, const vx_geometry *geometry, uint64_t frame,
                       uint64_t voxel, uint64_t *run)
{
    uint64_t index = frame * table->frame_stride, stride = 1;
    for (size_t a = geometry->n_axes; a-- > 0; stride *= geometry->axes[a].length) {
        if (table->strides[a] == 0)
            continue;
        index += voxel / stride % geometry->axes[a].length * table->strides[a];
        *run = vx_min(*run, stride - voxel % stride);
    }
    return table->values[index];
}

static inline void unmark_sized(const unsigned char *samples, size_t n, size_t size,
                                const unsigned char *marker, float *out)
{
    for (size_t i = 0; i < n; i++)
        out[i] = memcmp(samples + i * size, marker, size) == 0 ? NAN : out[i];
}

/* Turns the samples that hold the least integer of their type into NaN. */
static void unmark(const vx_encoding *encoding, const unsigned char *samples, size_t n, float *out)
{
    size_t size = vx_type_size(encoding->type);
    unsigned char marker[8] = {0};
    if (vx_type_is_signed(encoding->type))
        marker[encoding->swapped != VX_BIG_ENDIAN ? 0 : size - 1] = 0x80;
    if (size == 1)
        unmark_sized(samples, n, 1, marker, out);
    else if (size == 2)
        unmark_sized(samples, n, 2, marker, out);
    else
        unmark_sized(samples, n, size, marker, out);
}

vx_encoding vx_encoding_at(const vx_volume *volume, uint64_t frame, uint64_t voxel, uint64_t *run)
{
    const vx_scaling *scaling = volume->scaling;
    vx_encoding encoding = volume->encoding;
    if (scaling) {
        double low = scale_at(&scaling->ends[0], &volume->geometry, frame, voxel, run);
        double high = scale_at(&scaling->ends[1], &volume->geometry, frame, voxel, run);
        encoding.slope = (high - low) / (scaling->valid_range[1] - scaling->valid_range[0]);
        encoding.offset = low;
    }
    return encoding;
}

void vx_batch_decode(const vx_batch *batch, const vx_volume *volume, uint64_t frame, uint64_t voxel,
                     size_t n, float *out)
{
    size_t size = vx_type_size(volume->encoding.type);
    const unsigned char *samples =
        batch->frames[frame - batch->box.frame] + (voxel - batch->box.voxel) * size;
    for (uint64_t done = 0, run; done < n; done += run) {
        run = n - done;
        vx_encoding encoding = vx_encoding_at(volume, frame, voxel + done, &run);
        volume->ctx->kernels->decode(&encoding, samples + done * size, run, out + done);
    }
    if (volume->marked)
        unmark(&volume->encoding, samples, n, out);
}
