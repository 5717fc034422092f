#include "io/checkpoint.h"

#include <isa-l/crc64.h>
#include <string.h>

#include "base/communicator.h"
#include "base/random.h"
#include "kernels/kernels.h"

#define SAVE_INTERVAL 2.0 /* seconds */

/* Follows the block in the file. */
typedef struct {
    uint64_t key, n_done, checksum;
} trailer;

static uint64_t checksum(const vx_checkpoint *c, const unsigned char *block, uint64_t n_done)
{
    return crc64_ecma_refl(c->key + n_done, block, c->bytes);
}

uint64_t vx_checkpoint_key(const vx_context *ctx, uint64_t hash)
{
    return vx_hash_text(vx_hash_text(hash, ctx->kernels->name), PACKAGE_VERSION);
}

vx_status vx_checkpoint_load(vx_checkpoint *c)
{
    c->saved_at = vx_now();
    vx_arena arena = vx_arena_new(c->ctx);
    uint64_t size = 0;
    trailer end = {0};
    unsigned char *file = VX_NEW(&arena, unsigned char, c->bytes + sizeof end);
    vx_status status = arena.status;
    if (file && c->folder && vx_is_root(c->ctx))
        status =
            vx_folder_get(c->ctx, c->folder, VX_CHECKPOINT, file, c->bytes + sizeof end, &size);
    if (status == VOXCLUST_OK) {
        vx_allreduce(c->ctx, file, c->bytes + sizeof end);
        memcpy(&end, file + c->bytes, sizeof end);
        if (end.key == c->key && end.checksum == checksum(c, file, end.n_done)) {
            memcpy(c->block, file, c->bytes);
            c->n_done = end.n_done;
        }
    }
    vx_arena_free(&arena);
    return status;
}

bool vx_checkpoint_begin(vx_checkpoint *checkpoint)
{
    return ++checkpoint->n_begun > checkpoint->n_done;
}

static vx_status save(vx_checkpoint *c)
{
    vx_arena arena = vx_arena_new(c->ctx);
    const trailer end = {c->key, c->n_done, checksum(c, c->block, c->n_done)};
    unsigned char *file = VX_NEW(&arena, unsigned char, c->bytes + sizeof end);
    vx_status status = arena.status;
    if (file) {
        memcpy(file, c->block, c->bytes);
        memcpy(file + c->bytes, &end, sizeof end);
        status = vx_folder_put(c->ctx, c->folder, VX_CHECKPOINT, file, c->bytes + sizeof end);
    }
    vx_arena_free(&arena);
    c->saved_at = vx_now();
    return status;
}

vx_status vx_checkpoint_end(vx_checkpoint *c, vx_status status)
{
    if (status == VOXCLUST_OK)
        c->n_done = c->n_begun;
    if (!c->folder || !vx_is_root(c->ctx))
        return status;
    if (status == VOXCLUST_OK && vx_now() - c->saved_at >= SAVE_INTERVAL)
        return save(c);
    if (status == VOXCLUST_CANCELLED && c->n_done > 0)
        save(c);
    return status;
}
