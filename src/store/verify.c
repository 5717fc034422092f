#include "store/verify.h"

#include <inttypes.h>
#include <string.h>

#include "base/parallel.h"
#include "store/missing.h"
#include "store/open.h"

typedef struct {
    const vx_store *store;
    bool *suspect;
    vx_chunk *chunks;
} survey;

static vx_status inspect(const vx_store *store, uint64_t index, vx_chunk *chunk, vx_damage *damage)
{
    vx_seal seal;
    VX_TRY(vx_chunk_inspect(store, index, chunk, &seal, damage));
    return vx_missing_inspect(store, index, &seal, damage);
}

static vx_status survey_chunk(void *arg, size_t index, size_t worker)
{
    const survey *s = arg;
    vx_damage damage;
    if (s->suspect[index]) {
        VX_TRY(inspect(s->store, index, &s->chunks[worker], &damage));
        s->suspect[index] = damage.problem != NULL;
    }
    vx_step_advance(s->store->ctx, 1);
    return VOXCLUST_OK;
}

vx_status vx_store_survey(const vx_store *store, bool *suspect)
{
    vx_context *ctx = store->ctx;
    vx_arena arena = vx_arena_new(ctx), dry_run = vx_arena_dry_run(ctx);
    vx_chunk_new(&dry_run, &store->header);
    size_t n_workers = vx_workers_within(ctx, vx_memory_left(ctx) / 2, dry_run.bytes);
    survey s = {store, suspect, VX_NEW(&arena, vx_chunk, n_workers)};
    for (size_t w = 0; s.chunks && w < n_workers; w++)
        s.chunks[w] = vx_chunk_new(&arena, &store->header);
    vx_step_begin(ctx, "checking the store", store->n_chunks);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK)
        status = vx_parallel(ctx, n_workers, store->n_chunks, survey_chunk, &s);
    vx_arena_free(&arena);
    return status;
}

/* In an unfinished store, a chunk without a seal is only yet to come. */
static vx_status name_damage(vx_store *store, const bool *suspect, uint64_t *n_damaged)
{
    vx_chunk chunk = vx_chunk_new(&store->arena, &store->header);
    VX_TRY(store->arena.status);
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        vx_damage damage = {0};
        if (suspect[c] &&
            (store->complete || vx_folder_has(&store->folder, vx_chunk_file("seals", c).text)))
            VX_TRY(inspect(store, c, &chunk, &damage));
        if (damage.problem)
            vx_warn(store->ctx, "chunk %" PRIu64 " is damaged: %s/%s %s", c,
                    store->folder.path.text, damage.file.text, damage.problem);
        *n_damaged += damage.problem != NULL;
    }
    return VOXCLUST_OK;
}

static vx_status verify(vx_context *ctx, const char *path, vx_store *store)
{
    uint64_t n_damaged = 0;
    VX_TRY(vx_store_open_header(ctx, path, store));
    bool *suspect = VX_NEW(&store->arena, bool, store->n_chunks);
    if (!suspect)
        return store->arena.status;
    memset(suspect, true, store->n_chunks);
    VX_TRY(vx_store_survey(store, suspect));
    VX_TRY(name_damage(store, suspect, &n_damaged));
    if (n_damaged > 0)
        return VX_BAD_INPUT(ctx, "%s has damage in %s of its %s chunks; %s", path,
                            vx_grouped(n_damaged).text, vx_grouped(store->n_chunks).text,
                            vx_store_remedy(store));
    VX_TRY(vx_store_require_finished(store));
    vx_store_summarise(store);
    vx_summarise(ctx, "verified", "all %s chunks are sound", vx_grouped(store->n_chunks).text);
    return VOXCLUST_OK;
}

vx_status vx_store_verify(vx_context *ctx, const char *path)
{
    vx_store store;
    vx_status status = verify(ctx, path, &store);
    vx_store_close(&store);
    return status;
}
