#include "store/builder.h"

#include <string.h>

#include "io/transaction.h"
#include "store/header.h"
#include "store/missing.h"
#include "store/verify.h"

typedef struct {
    enum { ABSENT, DAMAGED, OTHER, SAME } kind;
    const char *difference; /* for OTHER */
    bool complete, headless;
    uint32_t digest;
    int acceleration; /* if the header was read */
} finding;

static const char *difference(const vx_store *old, uint32_t old_times, const vx_store_header *new)
{
    const vx_store_header *h = &old->header;
    if (h->fingerprint != new->fingerprint || !vx_geometry_same_shape(&h->geometry, &new->geometry))
        return "a different input, or one that has changed since";
    if (h->basis.d != new->basis.d || h->basis.type != new->basis.type)
        return "a different basis";
    if (h->basis.detrend != new->basis.detrend)
        return "a different --detrend";
    if (h->selection != new->selection)
        return "a different --mask, --roi or --frames";
    if (old_times != vx_times_crc(&new->basis))
        return "different frame times";
    if (h->imputed != new->imputed)
        return "a release that treats missing samples differently";
    if (h->keeps_zeros != new->keeps_zeros)
        return "a different --keep-zeros";
    return h->exact != new->exact ? "a different --exact" : "a different input";
}

/* A seal names the header that it was written under, so one can vouch for a header that is lost. */
static bool first_seal_vouches(const vx_store *wanted, const vx_folder *folder)
{
    vx_store store = *wanted;
    vx_seal seal;
    vx_damage damage;
    store.folder = *folder;
    return vx_seal_read(&store, 0, &seal, &damage) == VOXCLUST_OK && !damage.problem;
}

static vx_status look_at(const vx_store *wanted, const vx_folder *folder, finding *found)
{
    vx_context *ctx = wanted->ctx;
    bool occupied = false, ours;
    *found = (finding){.kind = ABSENT};
    for (size_t i = 0; vx_store_entries[i] && !occupied; i++)
        VX_TRY(vx_folder_find(ctx, folder, vx_store_entries[i], &occupied));
    if (!occupied)
        return VOXCLUST_OK;
    VX_TRY(vx_header_is_ours(ctx, folder, &ours));
    if (!ours)
        return VX_FAIL(ctx, VOXCLUST_ERROR_EXISTS,
                       "%s holds files that are not a voxclust store's "
                       "but have the same names; choose another folder",
                       folder->path.text);

    vx_store old = {.ctx = ctx, .arena = vx_arena_new(ctx), .folder = *folder};
    uint32_t times_crc;
    vx_status status = vx_header_read(&old, &times_crc, &found->digest);
    found->kind = status != VOXCLUST_OK ? DAMAGED : old.id == wanted->id ? SAME : OTHER;
    found->complete = old.complete;
    found->acceleration = old.acceleration;
    if (found->kind == OTHER)
        found->difference = difference(&old, times_crc, &wanted->header);
    vx_arena_free(&old.arena);
    if (status != VOXCLUST_ERROR_INPUT || wanted->header.fingerprint == 0 ||
        !first_seal_vouches(wanted, folder))
        return status;
    *found = (finding){.kind = SAME, .headless = true};
    vx_forget_failure(ctx);
    return VOXCLUST_OK;
}

static vx_status remove_entries(vx_context *ctx, const vx_folder *folder)
{
    size_t n = 0;
    while (vx_store_entries[n])
        n++;
    while (n-- > 0) /* .zattrs goes last, so that what is left is still known as ours */
        VX_TRY(vx_folder_remove(ctx, folder, vx_store_entries[n]));
    return vx_folder_remove_drafts(ctx, folder, ".");
}

/* With --clobber, a store that cannot be read is simply one more to replace. */
static vx_status look_to_replace(const vx_store *wanted, const vx_folder *folder, finding *found)
{
    vx_status status = look_at(wanted, folder, found);
    if (found->kind != DAMAGED || status != VOXCLUST_ERROR_INPUT)
        return status;
    vx_forget_failure(wanted->ctx);
    return VOXCLUST_OK;
}

static bool can_resume(const vx_store *store, const finding *found)
{
    return found->kind == SAME && store->header.fingerprint != 0;
}

static vx_status open_staging(vx_builder *builder, finding *found)
{
    vx_store *store = &builder->store;
    vx_path path;
    builder->staged = true;
    VX_TRY(vx_path_format(store->ctx, &path, "%s/" VX_STAGING, builder->home.path.text));
    VX_TRY(vx_folder_claim(store->ctx, path.text, false, &store->folder));
    VX_TRY(look_to_replace(store, &store->folder, found));
    if (can_resume(store, found))
        return VOXCLUST_OK;
    *found = (finding){.kind = ABSENT};
    return remove_entries(store->ctx, &store->folder);
}

static vx_status choose_folder(vx_builder *builder, vx_builder_options options, finding *found)
{
    vx_store *store = &builder->store;
    const char *path = builder->home.path.text;
    VX_TRY((options.clobber ? look_to_replace : look_at)(store, &builder->home, found));
    bool goes_on = can_resume(store, found) && (!found->complete || options.reuse);
    if (options.clobber && found->kind != ABSENT && !goes_on)
        return open_staging(builder, found);
    if (found->kind == OTHER)
        return VX_FAIL(store->ctx, VOXCLUST_ERROR_EXISTS,
                       "%s holds a store %s with %s; give "
                       "--clobber to replace it",
                       path, found->complete ? "made" : "begun", found->difference);
    if (found->complete && !can_resume(store, found)) {
        if (!options.confirm)
            return VX_FAIL(store->ctx, VOXCLUST_ERROR_EXISTS,
                           "%s holds a finished store; give "
                           "--clobber to replace it",
                           path);
        builder->confirming = true;
        builder->old_digest = found->digest;
        store->acceleration = found->acceleration;
        return open_staging(builder, found);
    }
    return vx_folder_open(store->ctx, path, &store->folder);
}

static vx_status begin(vx_context *ctx, const vx_store_header *header, vx_builder *builder)
{
    *builder = (vx_builder){
        .store = {.ctx = ctx, .arena = vx_arena_new(ctx), .folder.fd = -1, .header = *header},
        .home.fd = -1};
    return vx_header_derive(&builder->store);
}

vx_status vx_builder_open(vx_context *ctx, const char *path, const vx_store_header *header,
                          vx_builder_options options, vx_builder *builder)
{
    vx_store *store = &builder->store;
    finding found;
    VX_TRY(begin(ctx, header, builder));
    store->n_shards = options.n_shards;
    VX_TRY(vx_folder_claim(ctx, path, options.n_shards > 0, &builder->home));
    if (options.n_shards == 0)
        VX_TRY(vx_transaction_recover(ctx, &builder->home, vx_store_entries));
    VX_TRY(choose_folder(builder, options, &found));
    if (found.kind == SAME && !found.headless)
        store->acceleration = found.acceleration;
    store->complete = found.complete;
    store->digest = found.digest;
    builder->fresh = found.kind == ABSENT;
    builder->headless = found.headless;
    return VOXCLUST_OK;
}

vx_status vx_builder_join(vx_context *ctx, const char *path, const vx_store_header *header,
                          vx_builder_place place, vx_builder *builder)
{
    vx_path folder;
    VX_TRY(begin(ctx, header, builder));
    if (builder->store.id != place.store_id)
        return VX_BAD_INPUT(ctx, "the ranks that write %s do not all see the same input", path);
    builder->store.acceleration = place.acceleration;
    VX_TRY(vx_path_format(ctx, &folder, "%s%s", path, place.staged ? "/" VX_STAGING : ""));
    return vx_folder_open(ctx, folder.text, &builder->store.folder);
}

vx_status vx_builder_survey(vx_builder *builder, bool *wanted)
{
    vx_store *store = &builder->store;
    if (!builder->fresh && store->header.fingerprint != 0)
        VX_TRY(vx_store_survey(store, wanted));
    if (builder->fresh || builder->headless ||
        (store->complete && memchr(wanted, true, store->n_chunks))) {
        store->complete = false;
        VX_TRY(vx_header_write(store));
    }
    if (!builder->fresh && vx_header_is_whole(store))
        return VOXCLUST_OK;
    return vx_header_write_arrays(store);
}

vx_status vx_builder_sync(const vx_builder *builder)
{
    const vx_store *store = &builder->store;
    for (size_t i = VX_FIRST_ARRAY; vx_store_entries[i]; i++)
        VX_TRY(vx_folder_sync(store->ctx, &store->folder, vx_store_entries[i]));
    return VOXCLUST_OK;
}

vx_status vx_builder_is_sealed(const vx_builder *builder, bool *sealed)
{
    *sealed = true;
    for (uint64_t c = builder->store.n_chunks; *sealed && c-- > 0;) {
        vx_seal seal;
        vx_damage damage;
        VX_TRY(vx_seal_read(&builder->store, c, &seal, &damage));
        *sealed = !damage.problem;
    }
    return VOXCLUST_OK;
}

bool vx_builder_has_chunks(const vx_builder *builder)
{
    const vx_store *store = &builder->store;
    bool found = false;
    for (uint64_t c = 0; c < store->n_chunks && !found; c++)
        if (vx_folder_find(store->ctx, &store->folder, vx_chunk_file("seals", c).text, &found) !=
            VOXCLUST_OK)
            return true; /* for all we know */
    return found;
}

vx_status vx_builder_finish(vx_builder *builder)
{
    vx_store *store = &builder->store;
    if (builder->confirming && store->digest != builder->old_digest)
        return VX_BAD_INPUT(store->ctx,
                            "%s holds a store made from a different input; give "
                            "--clobber to replace it",
                            builder->home.path.text);
    VX_TRY(vx_missing_mark(store));
    if (store->complete)
        return VOXCLUST_OK;
    for (size_t i = VX_FIRST_ARRAY; vx_store_entries[i]; i++)
        VX_TRY(vx_folder_remove_drafts(store->ctx, &store->folder, vx_store_entries[i]));
    VX_TRY(vx_builder_sync(builder));
    /* Another shard may be writing the same mark at this moment, and its draft must stay. */
    if (store->n_shards == 0)
        VX_TRY(vx_folder_remove_drafts(store->ctx, &store->folder, "."));
    store->complete = true;
    VX_TRY(vx_header_write(store));
    return vx_folder_sync(store->ctx, &store->folder, ".");
}

vx_status vx_builder_commit_with(vx_builder *builder, vx_status (*then)(void *arg), void *arg)
{
    vx_store *store = &builder->store;
    if (!builder->staged)
        return then ? then(arg) : VOXCLUST_OK;
    VX_TRY(vx_transaction_commit_with(store->ctx, &builder->home, vx_store_entries, then, arg));
    builder->staged = builder->fresh = false;
    vx_folder_close(&store->folder);
    store->folder = builder->home;
    builder->home.fd = -1;
    return VOXCLUST_OK;
}

vx_status vx_builder_commit(vx_builder *builder)
{
    return vx_builder_commit_with(builder, NULL, NULL);
}

void vx_builder_discard(vx_builder *builder)
{
    if (builder->fresh && builder->store.n_shards == 0)
        remove_entries(builder->store.ctx, &builder->store.folder);
}

void vx_builder_close(vx_builder *builder)
{
    if (!builder->store.ctx)
        return;
    vx_store_close(&builder->store);
    vx_folder_close(&builder->home);
}
