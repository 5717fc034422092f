#include "report/volumes.h"

#include "cluster/outcome.h"
#include "volume/write/minc.h"

enum { LABELS, DISTANCE, MEAN, CONFIDENCE, N_VOLUMES };

static const char *const names[N_VOLUMES] = {"labels.mnc", "distance.mnc", "mean.mnc",
                                             "confidence.mnc"};

static void writer_new(vx_arena *arena, const vx_store_header *header, vx_type type, size_t k,
                       vx_writer *writer)
{
    const vx_writer_options options = {
        .geometry = &header->geometry, .type = type, .largest = k, .history = header->history};
    vx_writer_new(arena, &options, writer);
}

static void writers_new(vx_arena *arena, const vx_store_header *header, size_t k,
                        vx_writer *writers)
{
    for (size_t v = 0; v < N_VOLUMES; v++)
        writer_new(arena, header, v == LABELS ? VX_UINT16 : VX_FLOAT32, k, &writers[v]);
}

static vx_status open_in(vx_writer *writer, const vx_folder *folder, const char *name)
{
    vx_path path;
    VX_TRY(vx_path_format(writer->ctx, &path, "%s/%s", folder->path.text, name));
    return vx_writer_open(writer, path.text);
}

uint64_t vx_volumes_memory(vx_context *ctx, const vx_store_header *header)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    vx_writer writers[N_VOLUMES];
    writers_new(&dry_run, header, 1, writers);
    return dry_run.bytes + VX_MIB; /* to read each back */
}

static vx_status append(void *arg, const vx_voxels *voxels)
{
    vx_writer *writers = arg;
    if (!vx_is_root(writers->ctx))
        return VOXCLUST_OK;
    VX_TRY(vx_writer_append(&writers[LABELS], voxels->label, voxels->n));
    VX_TRY(vx_writer_append(&writers[DISTANCE], voxels->distance, voxels->n));
    if (writers[CONFIDENCE].handle)
        VX_TRY(vx_writer_append(&writers[CONFIDENCE], voxels->confidence, voxels->n));
    return vx_writer_append(&writers[MEAN], voxels->mean, voxels->n);
}

static vx_status fill(vx_clustering *c, const vx_folder *folder, vx_writer *writers)
{
    size_t n_volumes = c->settings.mixture ? N_VOLUMES : CONFIDENCE;
    for (size_t v = 0; v < n_volumes && vx_is_root(c->ctx); v++)
        VX_TRY(open_in(&writers[v], folder, names[v]));
    return vx_outcome_emit(c, append, writers);
}

vx_status vx_volumes_write(vx_clustering *c, const vx_folder *folder)
{
    vx_arena arena = vx_arena_new(c->ctx);
    vx_writer writers[N_VOLUMES];
    writers_new(&arena, &c->store->header, c->k, writers);
    vx_status status = arena.status == VOXCLUST_OK ? fill(c, folder, writers) : arena.status;
    for (size_t v = 0; v < N_VOLUMES; v++)
        status = vx_writer_close(&writers[v], status);
    vx_arena_free(&arena);
    return status;
}

static vx_status fill_from_field(const vx_field *field, const vx_folder *folder, const char *name,
                                 vx_writer *writer)
{
    enum { PIECE = 2048 };
    vx_belief beliefs[PIECE];
    uint16_t labels[PIECE];
    VX_TRY(open_in(writer, folder, name));
    for (uint64_t first = 0; first < field->store->n_voxels; first += PIECE) {
        size_t n = vx_min(PIECE, field->store->n_voxels - first);
        VX_TRY(vx_poll(field->ctx));
        VX_TRY(vx_field_read_beliefs(field, first, n, beliefs));
        for (size_t i = 0; i < n; i++)
            labels[i] = beliefs[i].label[0];
        VX_TRY(vx_writer_append(writer, labels, n));
    }
    return VOXCLUST_OK;
}

vx_status vx_volumes_write_field(const vx_field *field, const vx_folder *folder, const char *name)
{
    vx_arena arena = vx_arena_new(field->ctx);
    vx_writer writer;
    writer_new(&arena, &field->store->header, VX_UINT16, field->k, &writer);
    vx_status status =
        arena.status == VOXCLUST_OK ? fill_from_field(field, folder, name, &writer) : arena.status;
    status = vx_writer_close(&writer, status);
    vx_arena_free(&arena);
    return status;
}
