#include "store/open.h"

#include <fcntl.h>
#include <inttypes.h>
#include <isa-l/crc.h>
#include <string.h>
#include <sys/stat.h>

#include "store/header.h"
#include "store/missing.h"

vx_status vx_store_open_header(vx_context *ctx, const char *path, vx_store *store)
{
    uint32_t times_crc;
    bool is_marked;
    *store = (vx_store){.ctx = ctx, .arena = vx_arena_new(ctx)};
    VX_TRY(vx_folder_open(ctx, path, &store->folder));
    VX_TRY(vx_header_read(store, &times_crc, &store->digest));
    /* A run that was killed at its start may have written no more than .zattrs. */
    if (!store->complete && !vx_folder_has(&store->folder, "times/0"))
        return VOXCLUST_OK;
    VX_TRY(vx_header_check_arrays(store));
    VX_TRY(vx_folder_find(ctx, &store->folder, VX_MISSING_MARK, &is_marked));
    store->is_unlisted = store->complete && !is_marked;
    return vx_header_read_times(store, times_crc);
}

static vx_status report_unfinished(const vx_store *store, uint64_t n_sealed)
{
    const char *path = store->folder.path.text;
    if (store->n_shards == 0 || n_sealed == store->n_chunks)
        return VX_BAD_INPUT(store->ctx,
                            "%s is unfinished, with %s of its %s chunks; run the same "
                            "fit command again to finish it",
                            path, vx_grouped(n_sealed).text, vx_grouped(store->n_chunks).text);
    char list[400] = "";
    uint64_t n_missing = 0;
    for (uint64_t shard = 0; shard < store->n_shards; shard++) {
        uint64_t c = vx_store_shard_start(store->n_chunks, shard, store->n_shards);
        uint64_t end = vx_store_shard_start(store->n_chunks, shard + 1, store->n_shards);
        while (c < end && store->seals[c].store_id == store->id)
            c++;
        if (c < end && ++n_missing <= 32)
            vx_append(list, sizeof list, "%s%" PRIu64 "/%" PRIu64, list[0] ? ", " : "", shard + 1,
                      store->n_shards);
    }
    if (n_missing > 32)
        vx_append(list, sizeof list, " and %" PRIu64 " more", n_missing - 32);
    return VX_BAD_INPUT(store->ctx, "%s is unfinished: run fit --shard for %s", path, list);
}

vx_status vx_store_read_seals(vx_store *store)
{
    if (!store->seals)
        store->seals = VX_NEW(&store->arena, vx_seal, store->n_chunks);
    VX_TRY(store->arena.status);
    uint64_t n_sealed = 0;
    memset(store->fates, 0, sizeof store->fates);
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        vx_damage damage;
        VX_TRY(vx_poll(store->ctx));
        VX_TRY(vx_seal_read(store, c, &store->seals[c], &damage));
        if (damage.problem && store->complete)
            return vx_damage_report(store, &damage);
        if (damage.problem)
            store->seals[c] = (vx_seal){.store_id = ~store->id};
        n_sealed += !damage.problem;
        for (size_t fate = 0; fate < VX_N_FATES; fate++)
            store->fates[fate] += store->seals[c].fates[fate];
    }
    if (n_sealed < store->n_chunks)
        return report_unfinished(store, n_sealed);

    uint32_t digest =
        crc32_gzip_refl(0, (const void *)store->seals, store->n_chunks * sizeof *store->seals);
    if (store->complete && digest != store->digest)
        return VX_BAD_INPUT(store->ctx,
                            "%s is damaged: it holds chunks from another recording; "
                            "fit it again with --clobber",
                            store->folder.path.text);
    store->digest = digest;
    return VOXCLUST_OK;
}

vx_status vx_store_require_finished(vx_store *store)
{
    VX_TRY(vx_store_read_seals(store));
    /* The last shard marks the store, but over a network each may miss the other's last seal. */
    if (!store->complete && (store->n_shards == 0 || !store->header.basis.times))
        return report_unfinished(store, store->n_chunks);
    return VOXCLUST_OK;
}

vx_status vx_store_open(vx_context *ctx, const char *path, vx_store *store)
{
    VX_TRY(vx_store_open_header(ctx, path, store));
    return vx_store_require_finished(store);
}

uint64_t vx_store_bytes(const vx_store *store)
{
    static const char *const arrays[] = {"coefficients", "summary", "seals", "series"};
    uint64_t bytes = 0;
    for (uint64_t c = 0; c < vx_max(store->n_chunks, store->header.n_series); c++) {
        struct stat info;
        for (size_t a = 0; a < VX_COUNT(arrays); a++) {
            if (fstatat(store->folder.fd, vx_chunk_file(arrays[a], c).text, &info, 0) == 0)
                bytes += (uint64_t)info.st_size;
        }
        if (store->fates[VX_INCOMPLETE] > 0 &&
            fstatat(store->folder.fd, vx_missing_file(c).text, &info, 0) == 0)
            bytes += (uint64_t)info.st_size;
    }
    return bytes;
}

void vx_store_summarise(const vx_store *store)
{
    static const char *const fate_names[VX_N_FATES] = {
        NULL, "of them with samples missing", "constant", "masked", "with too few usable samples"};
    const vx_store_header *h = &store->header;
    vx_summarise(store->ctx, "recording", "%s voxels by %s frames",
                 vx_geometry_shape(&h->geometry).text, vx_grouped(h->basis.n_frames).text);
    vx_summarise(store->ctx, "basis", "%s, d = %zu, detrend %s", vx_basis_names[h->basis.type],
                 h->basis.d, vx_detrend_names[h->basis.detrend]);
    if (!store->seals)
        return;
    char fates[256] = "";
    for (size_t fate = VX_INCOMPLETE; fate < VX_N_FATES; fate++)
        if (store->fates[fate] > 0)
            vx_append(fates, sizeof fates, ", %s %s", vx_grouped(store->fates[fate]).text,
                      fate_names[fate]);
    vx_summarise(store->ctx, "voxels", "%s fitted%s", vx_grouped(vx_store_fitted(store)).text,
                 fates);
    uint64_t n_zeros = vx_missing_count_zeros(store), bytes = vx_store_bytes(store);
    if (n_zeros > 0)
        vx_summarise(store->ctx, "holes",
                     "%s zeros in blank frames or along the edges are taken as missing; "
                     "--keep-zeros counts them",
                     vx_grouped(n_zeros).text);
    vx_summarise(store->ctx, "store", "%s, %.0f%% of float32", vx_bytes(bytes).text,
                 100 * (double)bytes / (double)(store->n_voxels * h->basis.d * sizeof(float)));
}
