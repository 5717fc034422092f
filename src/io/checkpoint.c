#include "io/checkpoint.h"

#include <isa-l/crc64.h>

#include "base/communicator.h"
#include "base/random.h"
#include "kernels/kernels.h"

/* Saves are this many seconds apart, and one more for each so many bytes. */
#define SAVE_INTERVAL 2.0
#define BYTES_PER_SECOND 32e6

/* Follows the block and the annex in the file. */
typedef struct {
    uint64_t key, n_done, checksum;
} trailer;

static vx_scratch block_of(const vx_checkpoint *c)
{
    return (vx_scratch){.ctx = c->ctx, .size = c->bytes, .memory = c->block};
}

static uint64_t size_of(const vx_checkpoint *c)
{
    return c->bytes + c->annex.size;
}

static uint64_t empty_checksum(const vx_checkpoint *c, uint64_t n_done)
{
    return c->key + n_done + c->annex.size;
}

static vx_status add_to_checksum(void *arg, const void *piece, size_t size)
{
    uint64_t *checksum = arg;
    *checksum = crc64_ecma_refl(*checksum, piece, size);
    return VOXCLUST_OK;
}

uint64_t vx_checkpoint_key(const vx_context *ctx, uint64_t hash)
{
    return vx_hash_text(vx_hash_text(hash, ctx->kernels->name), PACKAGE_VERSION);
}

/* Opens the file, and sets n_done if it is sound and has our key. */
static vx_status examine(vx_checkpoint *c, vx_path *path, vx_scratch *saved)
{
    trailer end;
    uint64_t size;
    VX_TRY(vx_folder_get(c->ctx, c->folder, VX_CHECKPOINT, NULL, 0, &size));
    if (size != saved->size + sizeof end)
        return VOXCLUST_OK;
    VX_TRY(vx_path_format(c->ctx, path, "%s/" VX_CHECKPOINT, c->folder->path.text));
    VX_TRY(vx_file_open(c->ctx, path->text, &saved->file, &size));
    VX_TRY(vx_file_read(c->ctx, saved->file, &end, sizeof end, saved->size));
    if (end.key != c->key)
        return VOXCLUST_OK;
    uint64_t checksum = empty_checksum(c, end.n_done);
    VX_TRY(vx_scratch_scan(*saved, add_to_checksum, &checksum));
    c->n_done = checksum == end.checksum ? end.n_done : 0;
    return VOXCLUST_OK;
}

/* From the root's file to every rank. */
static vx_status restore(vx_scratch to, vx_scratch saved, uint64_t offset)
{
    enum { PIECE = 65536 };
    for (uint64_t at = 0; at < to.size; at += PIECE) {
        unsigned char piece[PIECE] = {0};
        size_t size = vx_min(PIECE, to.size - at);
        if (vx_is_root(to.ctx))
            VX_TRY(vx_scratch_read(vx_scratch_part(saved, offset + at, size), piece));
        vx_allreduce(to.ctx, piece, size);
        VX_TRY(vx_scratch_write(vx_scratch_part(to, at, size), piece));
    }
    return VOXCLUST_OK;
}

static vx_status load(vx_checkpoint *c, vx_path *path, vx_scratch *saved)
{
    if (c->folder && vx_is_root(c->ctx))
        VX_TRY(examine(c, path, saved));
    vx_allreduce(c->ctx, &c->n_done, sizeof c->n_done);
    if (c->n_done == 0)
        return VOXCLUST_OK;
    VX_TRY(restore(block_of(c), *saved, 0));
    return restore(c->annex, *saved, c->bytes);
}

vx_status vx_checkpoint_load(vx_checkpoint *c)
{
    vx_path path;
    vx_scratch saved = {.ctx = c->ctx, .size = size_of(c), .file = VX_NO_FILE};
    c->saved_at = vx_now();
    vx_status status = load(c, &path, &saved);
    vx_scratch_close(&saved);
    return status;
}

bool vx_checkpoint_begin(vx_checkpoint *checkpoint)
{
    return ++checkpoint->n_begun > checkpoint->n_done;
}

static vx_status save(vx_checkpoint *c)
{
    trailer end = {c->key, c->n_done, empty_checksum(c, c->n_done)};
    add_to_checksum(&end.checksum, c->block, c->bytes);
    VX_TRY(vx_scratch_scan(c->annex, add_to_checksum, &end.checksum));
    vx_printer printer;
    vx_printer_open(c->ctx, c->folder, VX_CHECKPOINT, &printer);
    vx_print_bytes(&printer, c->block, c->bytes);
    vx_scratch_print(&printer, c->annex);
    vx_print_bytes(&printer, &end, sizeof end);
    vx_status status = vx_printer_close(&printer);
    c->saved_at = vx_now();
    return status;
}

vx_status vx_checkpoint_end(vx_checkpoint *c, vx_status status)
{
    if (status == VOXCLUST_OK)
        c->n_done = c->n_begun;
    if (!c->folder || !vx_is_root(c->ctx))
        return status;
    double interval = SAVE_INTERVAL + (double)size_of(c) / BYTES_PER_SECOND;
    if (status == VOXCLUST_OK && vx_now() - c->saved_at >= interval)
        return save(c);
    if (status == VOXCLUST_CANCELLED && c->n_done > 0)
        save(c);
    return status;
}
