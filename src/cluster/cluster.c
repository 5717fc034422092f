#include "cluster/cluster.h"

#include "cluster/equip.h"
#include "cluster/mixing.h"
#include "cluster/outcome.h"
#include "cluster/restore.h"
#include "cluster/sample.h"
#include "cluster/score.h"
#include "cluster/settle.h"

static vx_status limit_k(vx_clustering *c)
{
    vx_cluster_settings *s = &c->settings;
    const char *where = c->search.sample.n < vx_store_fitted(c->store) ? "the sample of " : "";
    size_t n;
    VX_TRY(vx_count_distinct(c->ctx, c->search.sample, c->sweep.k_last, &n));
    if (n < s->k_min)
        return VX_BAD_INPUT(c->ctx, "%s%s has only %zu distinct curve%s, too few for %zu clusters",
                            where, c->store->folder.path.text, n, n == 1 ? "" : "s", s->k_min);
    if (n < s->k_max)
        vx_warn(c->ctx, "%s%s has only %zu distinct curves, so k stops there", where,
                c->store->folder.path.text, n);
    s->k_max = vx_min(s->k_max, n);
    c->sweep.k_last = n;
    return VOXCLUST_OK;
}

static vx_status resume(vx_clustering *c, const vx_folder *folder)
{
    uint64_t key =
        vx_hash(vx_hash(vx_cluster_settings_hash(&c->settings), c->store->id), c->store->digest);
    for (const char *name = c->ctx->kernels->name; *name; name++)
        key = vx_hash(key, (uint64_t)*name);
    for (const char *version = PACKAGE_VERSION; *version; version++)
        key = vx_hash(key, (uint64_t)*version);
    c->checkpoint = (vx_checkpoint){.ctx = c->ctx,
                                    .folder = folder,
                                    .key = key,
                                    .block = (unsigned char *)c->sweep.rows,
                                    .bytes = c->sweep.bytes};
    VX_TRY(vx_checkpoint_load(&c->checkpoint));
    if (c->checkpoint.n_done > 0)
        vx_summarise(c->ctx, "resumed", "the clustering, from where an earlier run stopped");
    return VOXCLUST_OK;
}

static vx_status fill_sweep(vx_clustering *c)
{
    if (c->settings.from) {
        vx_restore_sweep(c->settings.from, &c->sweep);
        return VOXCLUST_OK;
    }
    VX_TRY(vx_search_run(&c->search));
    if (c->settings.mixture)
        return vx_mixing_score(c);
    return c->settings.paper ? vx_score_on_store(c) : VOXCLUST_OK;
}

static void choose_k(vx_clustering *c, bool is_limited)
{
    const vx_cluster_settings *s = &c->settings;
    uint64_t n = s->paper ? vx_store_fitted(c->store) : c->search.sample.n;
    const vx_penalty penalty = {.unit = (double)c->pool.d};
    c->choice = s->mixture ? vx_mixing_choose(c) : vx_sweep_choose(&c->sweep, s, penalty, n);
    if (s->from) {
        c->choice.k = s->k_taken;
        c->choice.decider = VX_FROM_SWEEP;
    }
    c->choice.is_limited = is_limited;
    vx_choice_warn(c->ctx, &c->choice, s);
    c->k = c->choice.k;
}

static vx_clustering clustering_of(const vx_store *store, const vx_cluster_settings *settings)
{
    return (vx_clustering){.ctx = store->ctx,
                           .arena = vx_arena_new(store->ctx),
                           .store = store,
                           .settings = *settings,
                           .ledger.file = VX_NO_FILE};
}

vx_status vx_clustering_run(const vx_store *store, const vx_cluster_settings *settings,
                            const vx_folder *folder, uint64_t spare, vx_clustering *c)
{
    *c = clustering_of(store, settings);
    VX_TRY(vx_clustering_equip(c, spare, true));
    VX_TRY(vx_ledger_open(&c->ledger, folder));
    if (settings->from)
        vx_restore_space(settings->from, c);
    else
        VX_TRY(vx_normaliser_calibrate(&c->normaliser, &c->blocks));
    VX_TRY(vx_sample_draw(&c->blocks, &c->metric, settings->seed, c->pool));
    if (settings->mixture)
        vx_mixture_prepare(&c->em.mixture);
    VX_TRY(limit_k(c));
    VX_TRY(resume(c, folder));
    VX_TRY(fill_sweep(c));
    choose_k(c, c->settings.k_max < settings->k_max);
    VX_TRY(settings->mixture ? vx_mixing_refine(c) : vx_settle(c));
    if (!c->settled)
        vx_warn(c->ctx, "the centres were still moving after %zu passes", c->n_passes);
    return vx_outcome_order(c);
}

vx_status vx_clustering_restore(const vx_store *store, const vx_saved *model, uint64_t spare,
                                bool caches, vx_clustering *c)
{
    *c = clustering_of(store, &model->settings);
    c->model = model;
    c->k = c->settings.k_min = c->settings.k_max = model->k;
    c->choice = (vx_choice){.k = model->k, .decider = VX_FROM_MODEL};
    VX_TRY(vx_clustering_equip(c, spare, caches));
    return vx_restore_model(model, c);
}

vx_status vx_clustering_assign(vx_clustering *c, const vx_folder *folder)
{
    if (vx_store_fitted(c->store) == 0)
        return VX_BAD_INPUT(c->ctx, "%s has no fitted voxels to label", c->store->folder.path.text);
    VX_TRY(vx_ledger_open(&c->ledger, folder));
    if (c->settings.mixture)
        VX_TRY(vx_mixing_pass(c, "assigning"));
    else
        VX_TRY(vx_refine_step(&c->ledger, "assigning", c->centres, c->k, c->settings.alpha,
                              vx_tally_in(c->tally, c->k, c->metric.d)));
    return vx_outcome_order(c);
}

void vx_clustering_close(vx_clustering *clustering)
{
    vx_ledger_close(&clustering->ledger);
    vx_arena_free(&clustering->arena);
}
