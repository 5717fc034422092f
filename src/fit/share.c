#include "fit/share.h"

#include <string.h>
#include <time.h>

#include "base/communicator.h"
#include "base/text.h"

enum { MAX_SHARDS = 1000000, SHARD_TRIES = 4 };

vx_status vx_share_choose(vx_fit *fit, const char *shard)
{
    const char *text = shard;
    uint64_t i, n;
    if (!shard)
        return VOXCLUST_OK;
    if (!vx_scan_count(&text, &i) || *text++ != '/' || !vx_scan_count(&text, &n) || *text ||
        i < 1 || i > n || n > MAX_SHARDS)
        return VX_BAD_USAGE(fit->ctx,
                            "--shard takes I/N, with I from 1 to N and N up to %s, not '%s'",
                            vx_grouped(MAX_SHARDS).text, shard);
    fit->shard = i - 1;
    fit->options.n_shards = n;
    return VOXCLUST_OK;
}

vx_status vx_share_check(const vx_fit *fit)
{
    vx_context *ctx = fit->ctx;
    bool sharded = fit->options.n_shards > 0;
    if (sharded && ctx->comm)
        return VX_BAD_USAGE(ctx, "--shard is for plain voxclust; ranks share the work themselves");
    if (sharded && fit->options.clobber)
        return VX_BAD_USAGE(ctx, "--shard cannot go with --clobber, since one shard would delete "
                                 "the work of the others; remove the old store first");
    if (sharded && fit->selection.automatic)
        return VX_BAD_USAGE(ctx, "--shard cannot go with --mask auto, since no shard sees the "
                                 "whole mean image; give the mask as a file");
    if ((sharded || ctx->comm) && (fit->volume.sequential || fit->volume.fingerprint == 0))
        return VX_BAD_INPUT(ctx,
                            "%s cannot be %s: a pipe or gzip stream can only be read from its "
                            "start; save it as a file without gzip",
                            fit->volume.name, sharded ? "sharded" : "shared among ranks");
    return VOXCLUST_OK;
}

/* Shards that start together each write the store's header. An NFS client that meets one as it is
 * replaced may find it stale, or missing, until it opens the folder afresh. */
static vx_status open_builder(vx_fit *fit, const char *path)
{
    for (int tries = fit->options.n_shards > 0 ? SHARD_TRIES : 1;;) {
        vx_status status =
            vx_builder_open(fit->ctx, path, &fit->header, fit->options, &fit->builder);
        if (status == VOXCLUST_OK || --tries == 0)
            return status;
        vx_builder_close(&fit->builder);
        vx_forget_failure(fit->ctx);
        nanosleep(&(struct timespec){.tv_nsec = 200000000}, NULL);
    }
}

vx_status vx_share_open(vx_fit *fit, const char *path)
{
    bool is_root = vx_is_root(fit->ctx);
    if (is_root)
        VX_TRY(open_builder(fit, path));
    vx_builder_place place = {fit->builder.store.id, fit->builder.staged,
                              fit->builder.store.acceleration};
    vx_allreduce(fit->ctx, &place, sizeof place);
    return is_root ? VOXCLUST_OK
                   : vx_builder_join(fit->ctx, path, &fit->header, place, &fit->builder);
}

vx_status vx_share_survey(vx_fit *fit, bool *wanted)
{
    const vx_communicator *comm = fit->ctx->comm;
    uint64_t n_chunks = fit->builder.store.n_chunks, n_shards = vx_max(fit->options.n_shards, 1);
    if (vx_is_root(fit->ctx)) {
        uint64_t begin = vx_store_shard_start(n_chunks, fit->shard, n_shards);
        uint64_t end = vx_store_shard_start(n_chunks, fit->shard + 1, n_shards);
        memset(wanted + begin, true, end - begin);
        VX_TRY(vx_builder_survey(&fit->builder, wanted));
    }
    vx_allreduce(fit->ctx, wanted, n_chunks);
    for (uint64_t c = 0; c < n_chunks; c++)
        fit->n_written += wanted[c];
    if (!comm)
        return VOXCLUST_OK;

    /* Ranks take equal runs of what is left to do. */
    uint64_t begin = vx_store_shard_start(fit->n_written, comm->rank, comm->size);
    uint64_t end = vx_store_shard_start(fit->n_written, comm->rank + 1, comm->size);
    for (uint64_t c = 0, i = 0; c < n_chunks; c++) {
        if (wanted[c]) {
            wanted[c] = i >= begin && i < end;
            i++;
        }
    }
    return VOXCLUST_OK;
}

vx_status vx_share_gather(vx_fit *fit, bool *sealed)
{
    *sealed = true;
    if (!fit->ctx->comm && fit->options.n_shards == 0)
        return VOXCLUST_OK;
    vx_barrier(fit->ctx);
    VX_TRY(vx_builder_sync(&fit->builder));
    return fit->ctx->comm ? VOXCLUST_OK : vx_builder_is_sealed(&fit->builder, sealed);
}

/* Before it has begun on its chunks, a shard may meet a header that another is replacing. Later,
 * the shard that finishes the store removes every draft, even those of a task that the
 * scheduler started twice. */
bool vx_share_was_overtaken(vx_fit *fit, vx_status status)
{
    bool sealed = false;
    if (status != VOXCLUST_ERROR_SYSTEM || fit->options.n_shards == 0)
        return false;
    if (vx_builder_sync(&fit->builder) != VOXCLUST_OK ||
        vx_builder_is_sealed(&fit->builder, &sealed) != VOXCLUST_OK ||
        (!sealed && fit->n_written > 0))
        return false;
    vx_forget_failure(fit->ctx);
    fit->builder.fresh &= !sealed;
    fit->n_written = 0;
    return true;
}
