/* A part is one chunk, or a run of small ones. */
#include "volume/zarr/reader.h"

#include <inttypes.h>

#include "base/random.h"
#include "os/os.h"
#include "volume/zarr/files.h"

#define PART_BYTES (256 * VX_KIB)

typedef struct {
    vx_zarr_array array;
    vx_zarr_files files;
    vx_grid grid;
    size_t run; /* chunks in a part */
    bool swaps; /* the bytes of each sample */
    vx_zarr_census census;
} chunked;

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    const chunked *c = volume->state;
    return vx_div_up(vx_grid_count(&c->grid, box), c->run);
}

static vx_status finish(vx_volume *volume)
{
    const chunked *c = volume->state;
    vx_zarr_census now;
    if (volume->options.known)
        return VOXCLUST_OK;
    VX_TRY(vx_zarr_files_count(volume->ctx, &c->files, &now));
    if (now.hash != c->census.hash)
        return VX_SYSTEM(volume->ctx, 0, "%s changed while it was being read", volume->name);
    return VOXCLUST_OK;
}

static vx_status undecodable(const vx_volume *volume, const vx_zarr_file *file,
                             vx_zarr_extent extent, const vx_zarr_decoder *decoder)
{
    const chunked *c = volume->state;
    char which[64] = "it";
    if (decoder->out_of_memory)
        return VX_FAIL(volume->ctx, VOXCLUST_ERROR_MEMORY, "out of memory while decoding %s",
                       file->path.text);
    if (c->array.index.n_chunks > 0)
        vx_append(which, sizeof which, "s chunk at byte %s", vx_grouped(extent.offset).text);
    if (decoder->failed)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged or truncated: %s is not valid %s",
                            file->path.text, which, decoder->failed);
    return VX_BAD_INPUT(volume->ctx,
                        "%s is damaged or truncated: %s does not hold the %s bytes of a chunk",
                        file->path.text, which, vx_grouped(c->array.codecs.bytes).text);
}

static void swap_pairs(unsigned char *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof(uint16_t)) {
        uint16_t pair;
        memcpy(&pair, bytes + at, sizeof pair);
        pair = (uint16_t)(pair << 8 | pair >> 8);
        memcpy(bytes + at, &pair, sizeof pair);
    }
}

static vx_status load_chunk(const vx_volume *volume, vx_batch *batch, const vx_grid_chunk *chunk,
                            vx_zarr_file *file, vx_zarr_decoder *decoder)
{
    const chunked *c = volume->state;
    const vx_zarr_codecs *codecs = &c->array.codecs;
    vx_zarr_extent extent;
    VX_TRY(vx_zarr_locate(volume->ctx, &c->files, chunk->corner, file, &extent));
    if (!extent.present) {
        vx_grid_fill(&c->grid, chunk, c->array.fill, vx_type_size(codecs->type), batch);
        return VOXCLUST_OK;
    }
    if (extent.size > vx_zarr_codecs_bound(codecs))
        return undecodable(volume, file, extent, decoder);
    VX_TRY(vx_file_read(volume->ctx, file->file, decoder->work, extent.size, extent.offset));
    unsigned char *samples = vx_zarr_decode(codecs, decoder, extent.size);
    if (!samples)
        return undecodable(volume, file, extent, decoder);
    if (c->swaps)
        swap_pairs(samples, codecs->bytes);
    vx_grid_scatter(&c->grid, chunk, samples, vx_type_size(codecs->type), batch);
    return VOXCLUST_OK;
}

static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    const chunked *c = volume->state;
    size_t end = vx_min((part + 1) * c->run, vx_grid_count(&c->grid, batch->box));
    vx_zarr_decoder decoder = {0};
    vx_zarr_file file;
    vx_status status = VOXCLUST_OK;
    decoder.work = scratch;
    vx_zarr_file_begin(&file);
    for (size_t i = part * c->run; i < end && status == VOXCLUST_OK; i++) {
        vx_grid_chunk chunk;
        if (vx_grid_find(&c->grid, batch->box, i, &chunk))
            status = load_chunk(volume, batch, &chunk, &file, &decoder);
    }
    vx_file_close(&file.file);
    vx_zarr_decoder_release(&decoder);
    return status;
}

/* Takes the chunks that begin within the box. A fault is left for `load` to meet and report. */
static void advise(const vx_volume *volume, vx_box box)
{
    const chunked *c = volume->state;
    uint64_t end = box.frame + box.n_frames;
    box.frame = vx_round_up(box.frame, c->grid.roles[VX_GRID_TIME].edge);
    if (box.frame >= end)
        return;
    box.n_frames = end - box.frame;
    vx_context unheard = {0};
    vx_zarr_file file;
    vx_zarr_file_begin(&file);
    for (size_t i = 0, n = vx_grid_count(&c->grid, box); i < n; i++) {
        vx_grid_chunk chunk;
        vx_zarr_extent extent;
        if (!vx_grid_find(&c->grid, box, i, &chunk))
            continue;
        if (vx_zarr_locate(&unheard, &c->files, chunk.corner, &file, &extent) != VOXCLUST_OK)
            break;
        if (extent.present && extent.size > 0)
            vx_os_will_read(file.file.fd, extent.offset, extent.size);
    }
    vx_file_close(&file.file);
}

static void close_chunked(vx_volume *volume)
{
    vx_zarr_files_close(&((chunked *)volume->state)->files);
}

static const vx_reader zarr_reader = {count_parts, load, advise, finish, close_chunked, NULL};

/* ---- Attaching ---- */

static void describe_layout(vx_volume *volume, const chunked *c)
{
    const vx_zarr_array *array = &c->array;
    char *text = volume->layout;
    size_t size = sizeof volume->layout;
    for (size_t a = 0; a < array->rank; a++)
        vx_append(text, size, "%s %" PRIu64, a > 0 ? " x" : "chunks of", array->axes[a].edge);
    vx_append(text, size, "%s", array->codecs.names);
    for (size_t a = 0; a < array->rank && array->index.n_chunks > 0; a++)
        vx_append(text, size, "%s %" PRIu64, a > 0 ? " x" : ", in shards of", array->file_edges[a]);
    if (c->census.n_present < c->files.count)
        vx_append(text, size, "; %s of %s absent",
                  vx_grouped(c->files.count - c->census.n_present).text,
                  vx_grouped(c->files.count).text);
}

/* Writers leave out chunks that hold only the fill value. But a recording that has none at all, or
 * none from some frame on, is far more likely to be unfinished. */
static vx_status take_census(vx_volume *volume, chunked *c)
{
    VX_TRY(vx_zarr_files_count(volume->ctx, &c->files, &c->census));
    volume->fingerprint = vx_hash(volume->fingerprint, c->census.hash);
    if (volume->options.role != VX_RECORDING)
        return VOXCLUST_OK;
    if (c->census.n_present == 0)
        return VX_BAD_INPUT(volume->ctx, "%s is empty: it has metadata, and no chunks%s",
                            c->files.path,
                            c->grid.channel_axis == SIZE_MAX ? "" : " of that channel");
    if (c->census.n_frames < volume->n_frames)
        vx_warn(volume->ctx,
                "%s has no chunks from frame %" PRIu64 " on, so those frames hold its fill value; "
                "if the recording stopped there, give --frames 0:%" PRIu64,
                volume->name, c->census.n_frames, c->census.n_frames - 1);
    return VOXCLUST_OK;
}

/* bioformats2raw writes big-endian shorts. Swapped while a chunk is in the cache, they can go
 * straight to the projection kernels. */
static vx_status set_encoding(vx_volume *volume, chunked *c)
{
    vx_encoding *encoding = &volume->encoding;
    encoding->type = c->array.codecs.type;
    encoding->swapped = c->array.codecs.swapped && vx_type_size(encoding->type) > 1;
    c->swaps = encoding->swapped && vx_type_size(encoding->type) == sizeof(uint16_t);
    if (c->swaps) {
        volume->stored = vx_strdup(&volume->arena, vx_volume_type(volume).text);
        volume->stored_bytes = vx_volume_bytes(volume);
        encoding->swapped = false;
        swap_pairs(c->array.fill, sizeof(uint16_t));
    }
    return volume->arena.status;
}

vx_status vx_zarr_attach(vx_volume *volume, const vx_zarr_node *node, const vx_zarr_array *array,
                         vx_picks picks)
{
    chunked *c = VX_NEW(&volume->arena, chunked, 1);
    if (!c)
        return volume->arena.status;
    c->array = *array;
    c->grid = vx_grid_new(volume, array->axes, array->rank, picks);
    c->run = vx_div_up(PART_BYTES, array->codecs.bytes);
    VX_TRY(set_encoding(volume, c));
    VX_TRY(vx_zarr_files_open(&volume->arena, node, &c->array, picks, &c->files));
    volume->scratch_bytes = vx_zarr_codecs_work_size(&array->codecs);
    volume->state = c;
    volume->reader = &zarr_reader;
    /* A series opens each of its members many times, and needs the census only once. */
    if (volume->options.known)
        return VOXCLUST_OK;
    VX_TRY(take_census(volume, c));
    describe_layout(volume, c);
    return VOXCLUST_OK;
}
