#include "cluster/cluster.h"

#include <stdio.h>
#include <string.h>

#include "cluster/mixing.h"
#include "cluster/outcome.h"
#include "cluster/restore.h"
#include "cluster/sample.h"

enum {
    SAMPLE_POINTS = 32768, /* holds some 33 voxels of a population of 0.1% */
    MIN_SAMPLE_POINTS = 8192,
    POOL_FACTOR = 4, /* the mini-batches grow to this many times the sample */
    K_ABOVE = 3,     /* models searched beyond a narrow range, since they improve those in it */
    K_BELOW = 10,
    BATCH_STEPS = 10,
    MAX_PASSES = 100
};

#define SAMPLE_BYTES (16 * VX_MIB)
#define POOL_BYTES (32 * VX_MIB)

/* A store larger than the pool has settled when a step gains no more than this share. */
#define SETTLED 1e-5

/* No size here may depend on the budget or the threads, since each shapes the result. */
static size_t sample_size(const vx_cluster_settings *settings, size_t d)
{
    size_t n = vx_max(MIN_SAMPLE_POINTS, vx_min(SAMPLE_POINTS, SAMPLE_BYTES / (d * sizeof(float))));
    return settings->sample ? settings->sample
                            : vx_max(n, 16 * settings->k_max) * (settings->paper ? 2 : 1);
}

static size_t largest_result(const vx_clustering *c)
{
    const vx_cluster_settings *s = &c->settings;
    size_t d = c->store->header.basis.d;
    size_t step =
        s->mixture ? vx_moments_size(s->covariance, s->k_max, d) : vx_tally_size(s->k_max, d);
    return vx_max(
        vx_max(step, vx_sample_result_size(d)),
        vx_max(VX_LEDGER_RESULT_SIZE, vx_outcome_result_size(c->store->header.chunk_rows)));
}

/* The model that is being refined is a mixture's weights and covariances, and then the centres. */
static size_t mixture_values(const vx_cluster_settings *s, size_t d)
{
    return s->mixture ? s->k_max + vx_covariances_size(s->covariance, s->k_max, d) : 0;
}

static size_t state_bytes(const vx_cluster_settings *s, size_t d)
{
    return mixture_values(s, d) * sizeof(double) + s->k_max * d * sizeof(float);
}

static void place_state(vx_clustering *c, double *state)
{
    c->centres = (float *)(state + mixture_values(&c->settings, c->metric.d));
    if (!c->settings.mixture)
        return;
    c->em.mixture.weights = state;
    c->em.mixture.covariances = state + c->settings.k_max;
    c->em.mixture.means = c->centres;
}

static void equip_search(vx_arena *arena, vx_clustering *c, uint64_t n, size_t n_workers)
{
    const vx_cluster_settings *s = &c->settings;
    size_t d = c->store->header.basis.d, n_sample = sample_size(s, d);
    size_t n_pool =
        vx_max(n_sample, vx_min(POOL_FACTOR * n_sample, POOL_BYTES / (d * sizeof(float))));
    size_t k_first = vx_min(s->k_min, vx_max(s->k_min, K_BELOW + 2) - K_BELOW);
    size_t k_last = s->k_max + (s->k_max - s->k_min < VX_SLOPE_MIN_MODELS ? K_ABOVE : 0);
    c->pool = vx_points_new(arena, vx_min(n, s->mixture ? n_sample : n_pool), d);
    c->sweep = vx_sweep_new(arena, k_first, k_last, d, state_bytes(s, d));
    c->search = (vx_search){.ctx = c->ctx,
                            .settings = s,
                            .metric = &c->metric,
                            .sample = vx_points_head(c->pool, n_sample),
                            .sweep = &c->sweep,
                            .checkpoint = &c->checkpoint,
                            .n_workers = n_workers};
    vx_search_equip(arena, &c->search);
    c->batches = vx_tclust_new(arena, c->pool.n, s->k_max, d);
    c->moved = VX_NEW(arena, float, s->k_max *d);
}

/* Takes all the memory but the cache, for a store with n fitted voxels. */
static void equip(vx_arena *arena, vx_clustering *c, uint64_t n, size_t n_workers)
{
    const vx_cluster_settings *s = &c->settings;
    size_t d = c->store->header.basis.d;
    c->plan = vx_plan_new(arena, c->model ? &c->model->basis : &c->store->header.basis);
    c->metric = vx_metric_new(arena, s->metric, &c->plan);
    c->blocks = vx_blocks_new(arena, c->store, n_workers, largest_result(c));
    c->ledger = vx_ledger_new(arena, &c->blocks, s->mixture);
    if (vx_normalises(s)) {
        c->normaliser = vx_normaliser_new(arena, &c->plan, s->dff);
        c->blocks.normaliser = &c->normaliser;
        c->metric.is_centred = s->dff.percentile < 0;
    }
    if (!c->model)
        equip_search(arena, c, n, n_workers);
    if (s->mixture)
        c->em = vx_em_new(arena, s, &c->metric, s->k_max, &c->ledger, c->search.sample);
    double *state = c->model ? vx_alloc(arena, 1, state_bytes(s, d)) : c->sweep.state;
    if (state)
        place_state(c, state);
    c->tally = vx_alloc(arena, 1, vx_tally_size(s->k_max, d));
    c->clusters = VX_NEW(arena, vx_cluster, s->k_max);
    c->coefficients = VX_NEW(arena, double, s->k_max *d);
    c->activity = VX_NEW(arena, double, s->k_max *d);
    c->labels = VX_NEW(arena, uint16_t, s->k_max);
    vx_charge(arena, n_workers * VX_THREAD_RESERVE);
}

/* What equip takes, and what is taken for a moment to copy the checkpoint. */
static uint64_t memory_needed(vx_clustering c, uint64_t n, size_t n_workers)
{
    vx_arena gauge = vx_gauge_new(c.ctx);
    equip(&gauge, &c, n, n_workers);
    return vx_add(gauge.bytes, c.sweep.bytes + 256 * VX_KIB);
}

uint64_t vx_clustering_memory(vx_context *ctx, const vx_store_header *header,
                              const vx_cluster_settings *settings)
{
    vx_store store = {.header = *header, .n_voxels = vx_geometry_voxels(&header->geometry)};
    store.n_chunks = vx_div_up(store.n_voxels, header->chunk_rows);
    return memory_needed((vx_clustering){.ctx = ctx, .store = &store, .settings = *settings},
                         store.n_voxels, 1);
}

static vx_status take_memory(vx_clustering *c, uint64_t spare, bool caches)
{
    uint64_t n = vx_store_fitted(c->store);
    size_t n_workers = c->ctx->settings.threads;
    while (n_workers > 1 && vx_add(memory_needed(*c, n, n_workers), spare) > vx_memory_left(c->ctx))
        n_workers--;
    uint64_t needed = vx_add(memory_needed(*c, n, n_workers), spare);
    VX_TRY(vx_memory_require(c->ctx, needed));
    uint64_t cache = caches ? vx_memory_left(c->ctx) - needed : 0;
    equip(&c->arena, c, n, n_workers);
    VX_TRY(c->arena.status);
    vx_blocks_cache(&c->arena, &c->blocks, cache);
    return c->arena.status;
}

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

static vx_status score_block(void *arg, uint64_t block, size_t worker, void *result)
{
    vx_clustering *c = arg;
    vx_points points;
    VX_TRY(vx_blocks_get(&c->blocks, block, worker, &points));
    for (size_t i = 0; i < points.n; i += VX_LANES) {
        const vx_points panel = {vx_point(points, i), vx_min(VX_LANES, points.n - i), points.d};
        for (size_t k = c->settings.k_min; k <= c->settings.k_max; k++)
            ((double *)result)[k - 1] +=
                vx_log_likelihood(&c->search.workers[worker].contrast, c->ctx->kernels, panel,
                                  vx_sweep_centres(&c->sweep, k), k);
    }
    return VOXCLUST_OK;
}

static vx_status merge_scores(void *arg, size_t stripe, const void *result)
{
    vx_clustering *c = arg;
    for (size_t k = c->settings.k_min; k <= c->settings.k_max; k++) {
        double *contrast = &vx_sweep_row_of(&c->sweep, k)->contrast;
        *contrast = (stripe > 0 ? *contrast : 0) -
                    ((const double *)result)[k - 1] / (double)vx_store_fitted(c->store);
    }
    return VOXCLUST_OK;
}

/* The paper's contrast is its equation 9 over every voxel. One pass scores all the models. */
static vx_status score_as_the_paper_does(vx_clustering *c)
{
    const vx_pass pass = {"scoring", c->settings.k_max * sizeof(double), c, score_block,
                          merge_scores};
    if (!vx_checkpoint_begin(&c->checkpoint))
        return VOXCLUST_OK;
    return vx_checkpoint_end(&c->checkpoint, vx_blocks_pass(&c->blocks, &pass));
}

static vx_status grow_batches(vx_clustering *c, float *centres)
{
    if (!vx_checkpoint_begin(&c->checkpoint))
        return VOXCLUST_OK;
    memcpy(centres, vx_sweep_centres(&c->sweep, c->k), c->k * c->pool.d * sizeof *centres);
    const vx_tclust_options options = {c->settings.alpha, BATCH_STEPS, SETTLED};
    for (size_t n = c->search.sample.n; n < c->pool.n; n *= 2)
        vx_tclust_run(&c->batches, vx_points_head(c->pool, 2 * n), centres, c->k, options);
    /* With the whole store in memory, steps are cheaper here than in passes. */
    if (c->pool.n == vx_store_fitted(c->store))
        vx_tclust_run(&c->batches, c->pool, centres, c->k,
                      (vx_tclust_options){options.alpha, 10 * (size_t)MAX_PASSES, 0});
    return vx_checkpoint_end(&c->checkpoint, VOXCLUST_OK);
}

/* The last step does not move the centres, so the labels in the ledger belong to them. */
static vx_status run_passes(vx_clustering *c, float *centres)
{
    size_t d = c->pool.d;
    const vx_tally tally = vx_tally_in(c->tally, c->k, d);
    for (c->n_passes = 1;; c->n_passes++) {
        if (!vx_checkpoint_begin(&c->checkpoint))
            continue;
        char step[32];
        snprintf(step, sizeof step, "refining, pass %zu", c->n_passes);
        vx_status status =
            vx_refine_step(&c->ledger, step, centres, c->k, c->settings.alpha, tally);
        if (status != VOXCLUST_OK)
            return vx_checkpoint_end(&c->checkpoint, status);
        double squares = 0;
        for (size_t i = 0; i < c->k; i++)
            squares += tally.squares[i];
        memcpy(c->moved, centres, c->k * d * sizeof *centres);
        double gain = vx_move_centres(tally.sums, tally.kept, c->k, d, c->moved);
        bool first_look = c->n_passes == 1 && c->pool.n < vx_store_fitted(c->store);
        c->settled = gain <= (first_look ? 0 : SETTLED * squares);
        if (c->settled || c->n_passes == MAX_PASSES)
            return VOXCLUST_OK;
        memcpy(centres, c->moved, c->k * d * sizeof *centres);
        VX_TRY(vx_checkpoint_end(&c->checkpoint, VOXCLUST_OK));
    }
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
    return c->settings.paper ? score_as_the_paper_does(c) : VOXCLUST_OK;
}

static void choose_k(vx_clustering *c)
{
    const vx_cluster_settings *s = &c->settings;
    uint64_t n = s->paper ? vx_store_fitted(c->store) : c->search.sample.n;
    c->choice =
        s->mixture ? vx_mixing_choose(c) : vx_sweep_choose(&c->sweep, s, (double)c->pool.d, n);
    if (s->from) {
        c->choice.k = s->k_taken;
        c->choice.decider = VX_FROM_SWEEP;
    }
    vx_choice_warn(c->ctx, &c->choice, s);
    c->k = c->choice.k;
}

static vx_status refine(vx_clustering *c)
{
    if (c->settings.mixture)
        return vx_mixing_refine(c);
    VX_TRY(grow_batches(c, c->centres));
    return run_passes(c, c->centres);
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
    VX_TRY(take_memory(c, spare, true));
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
    choose_k(c);
    VX_TRY(refine(c));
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
    VX_TRY(take_memory(c, spare, caches));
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
