#include "report/volumes.h"

#include <math.h>

#include "store/chunk.h"
#include "volume/write/export.h"
#include "volume/write/minc.h"

/* Values pass from an image to its file a chunk at a time. */
static void *piece_new(vx_arena *arena, const vx_store_header *header)
{
    return VX_NEW(arena, float, header->chunk_rows);
}

static void writer_new(vx_arena *arena, const vx_store_header *header, const vx_image *image,
                       vx_writer *writer)
{
    const vx_writer_options options = {.geometry = &header->geometry,
                                       .type = image->type,
                                       .largest = image->largest,
                                       .history = header->history};
    vx_writer_new(arena, &options, writer);
}

uint64_t vx_volumes_memory(vx_context *ctx, const vx_store_header *header)
{
    vx_arena minc = vx_arena_dry_run(ctx), other = vx_arena_dry_run(ctx);
    vx_writer writer;
    vx_export export;
    piece_new(&minc, header);
    vx_chunk_new(&minc, header);
    writer_new(&minc, header, &(vx_image){.type = VX_FLOAT32}, &writer);
    piece_new(&other, header);
    vx_export_new(&other, header->format, &header->geometry, sizeof(uint32_t), &export);
    return vx_max(minc.bytes + VX_MIB /* to read it back */, other.bytes);
}

typedef vx_status (*appender)(void *file, const void *values, uint64_t n);

static vx_status copy(const vx_store *store, const vx_image *image, void *piece, appender append,
                      void *file)
{
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        size_t n = vx_store_rows(store, c);
        VX_TRY(vx_poll(store->ctx));
        VX_TRY(image->read(image, c * store->header.chunk_rows, n, piece));
        VX_TRY(append(file, piece, n));
    }
    return VOXCLUST_OK;
}

static vx_status append_minc(void *writer, const void *values, uint64_t n)
{
    return vx_writer_append(writer, values, n);
}

vx_status vx_write_minc(vx_contents *contents, const vx_target *target)
{
    const vx_store *store = contents->store;
    vx_path path;
    VX_TRY(vx_path_format(contents->ctx, &path, "%s/%s", target->folder->path.text, target->name));
    vx_arena arena = vx_arena_new(contents->ctx);
    vx_writer writer;
    void *piece = piece_new(&arena, &store->header);
    writer_new(&arena, &store->header, target->image, &writer);
    vx_status status =
        arena.status == VOXCLUST_OK ? vx_writer_open(&writer, path.text) : arena.status;
    if (status == VOXCLUST_OK)
        status = copy(store, target->image, piece, append_minc, &writer);
    status = vx_writer_close(&writer, status);
    vx_arena_free(&arena);
    return status;
}

static vx_status append_export(void *export, const void *labels, uint64_t n)
{
    return vx_export_append(export, labels, n);
}

vx_status vx_write_export(vx_contents *contents, const vx_target *target)
{
    const vx_store *store = contents->store;
    vx_arena arena = vx_arena_new(contents->ctx);
    vx_export export;
    void *piece = piece_new(&arena, &store->header);
    vx_export_new(&arena, store->header.format, &store->header.geometry,
                  vx_type_size(target->image->type), &export);
    vx_status status = arena.status == VOXCLUST_OK
                           ? vx_export_open(&export, target->folder, target->name)
                           : arena.status;
    if (status == VOXCLUST_OK)
        status = copy(store, target->image, piece, append_export, &export);
    status = vx_export_close(&export, status);
    vx_arena_free(&arena);
    return status;
}

typedef struct {
    const vx_store *store;
    vx_chunk chunk;
} means;

/* `copy` asks for whole chunks. */
static vx_status read_means(const vx_image *image, uint64_t first, size_t n, void *values)
{
    means *source = image->source;
    size_t rows = source->store->header.chunk_rows;
    VX_TRY(vx_chunk_read_summary(source->store, first / rows, &source->chunk));
    const float *mean = source->chunk.summary + VX_MEAN * rows;
    for (size_t i = 0; i < n; i++)
        ((float *)values)[i] = isnan(mean[i]) ? 0 : mean[i];
    return VOXCLUST_OK;
}

vx_status vx_write_mean(vx_contents *contents, const vx_target *target)
{
    if (target->image)
        return vx_write_minc(contents, target);
    vx_arena arena = vx_arena_new(contents->ctx);
    means source = {contents->store, vx_chunk_new(&arena, &contents->store->header)};
    const vx_image image = {.type = VX_FLOAT32, .read = read_means, .source = &source};
    vx_target with_image = *target;
    with_image.image = &image;
    vx_status status =
        arena.status == VOXCLUST_OK ? vx_write_minc(contents, &with_image) : arena.status;
    vx_arena_free(&arena);
    return status;
}
