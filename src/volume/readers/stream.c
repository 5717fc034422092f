#include "volume/readers/stream.h"

#include <stdio.h>

#include "volume/batch.h"

#define BLOCK_BYTES (256 * VX_KIB)

/* Shorter runs than this are read with all their frames at once, to make a batch worth having. */
enum { LONG_RUN = 1024 };

typedef struct {
    vx_source source;
    uint64_t position;
    unsigned char *block; /* for what is reordered or skipped */
    uint64_t block_bytes;
} stream;

static vx_status take(vx_volume *volume, unsigned char *data, size_t size)
{
    stream *state = volume->state;
    size_t got;
    VX_TRY(state->source.read(volume, state->source.state, data, size, &got));
    state->position += got;
    if (got < size)
        return state->source.wrong_length(volume, state->source.state, state->position);
    return VOXCLUST_OK;
}

static vx_status skip_to(vx_volume *volume, uint64_t position)
{
    stream *state = volume->state;
    if (position < state->position)
        return VX_BAD_INPUT(volume->ctx, "%s can only be read once, in order", volume->name);
    while (state->position < position)
        VX_TRY(take(volume, state->block, vx_min(position - state->position, state->block_bytes)));
    return VOXCLUST_OK;
}

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    (void)volume, (void)box;
    return 1;
}

static vx_status load_short_runs(vx_volume *volume, vx_batch *batch)
{
    stream *state = volume->state;
    uint64_t run_bytes = volume->inner * volume->n_frames * vx_type_size(volume->encoding.type);
    uint64_t run = batch->box.voxel / volume->inner;
    uint64_t end = vx_div_up(batch->box.voxel + batch->box.n_voxels, volume->inner);
    VX_TRY(skip_to(volume, run * run_bytes));
    for (uint64_t n; run < end; run += n) {
        n = vx_min(end - run, state->block_bytes / run_bytes);
        VX_TRY(take(volume, state->block, n * run_bytes));
        vx_batch_scatter(batch, volume, run, n, state->block);
    }
    return VOXCLUST_OK;
}

static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    (void)part, (void)scratch;
    if (!volume->grain.alone)
        return load_short_runs(volume, batch);
    const vx_box box = batch->box;
    uint64_t inner = volume->inner, size = vx_type_size(volume->encoding.type);
    for (uint64_t f = 0; f < box.n_frames; f++) {
        uint64_t run = box.voxel / inner * volume->n_frames + box.frame + f;
        VX_TRY(skip_to(volume, (run * inner + box.voxel % inner) * size));
        VX_TRY(take(volume, batch->buffer + f * batch->stride, box.n_voxels * size));
    }
    return VOXCLUST_OK;
}

/* Counts what is left over, up to eight times the whole, so that the source can guess the cause. */
static vx_status finish(vx_volume *volume)
{
    stream *state = volume->state;
    uint64_t expected = vx_volume_bytes(volume);
    if (state->position < expected)
        VX_TRY(skip_to(volume, expected));
    size_t got;
    do {
        VX_TRY(state->source.read(volume, state->source.state, state->block, state->block_bytes,
                                  &got));
        state->position += got;
    } while (got > 0 && state->position / 8 <= expected);
    if (state->position != expected)
        return state->source.wrong_length(volume, state->source.state, state->position);
    return VOXCLUST_OK;
}

static void close_source(vx_source source)
{
    if (source.close)
        source.close(source.state);
}

static void close_stream(vx_volume *volume)
{
    close_source(((stream *)volume->state)->source);
}

static const vx_reader stream_reader = {count_parts, load, NULL, finish, close_stream, NULL};

vx_status vx_stream_attach(vx_volume *volume, vx_source source)
{
    bool short_runs = volume->inner < vx_min(LONG_RUN, volume->n_voxels);
    uint64_t run_bytes = volume->inner * volume->n_frames * vx_type_size(volume->encoding.type);
    uint64_t block_bytes = vx_max(BLOCK_BYTES, short_runs ? run_bytes : 0);
    stream *state = VX_NEW(&volume->arena, stream, 1);
    unsigned char *block = VX_NEW(&volume->arena, unsigned char, block_bytes);
    if (!block) {
        close_source(source);
        return volume->arena.status;
    }
    *state = (stream){.source = source, .block = block, .block_bytes = block_bytes};
    volume->state = state;
    volume->reader = &stream_reader;
    volume->sequential = true;
    volume->grain.voxels = volume->inner;
    volume->grain.frames = short_runs ? volume->n_frames : 1;
    volume->grain.alone = !short_runs;
    snprintf(volume->layout, sizeof volume->layout, "a stream");
    return VOXCLUST_OK;
}
