#include "cluster/equip.h"

#include "cluster/outcome.h"
#include "cluster/sample.h"

enum {
    SAMPLE_POINTS = 32768, /* holds some 33 voxels of a population of 0.1% */
    MIN_SAMPLE_POINTS = 8192,
    POOL_FACTOR = 4, /* the mini-batches grow to this many times the sample */
    K_ABOVE = 3,     /* models searched beyond a narrow range, since they improve those in it */
    K_BELOW = 10
};

#define SAMPLE_BYTES (16 * VX_MIB)
#define POOL_BYTES (32 * VX_MIB)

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
                            .n_workers = n_workers,
                            .is_frugal = c->search.is_frugal};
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
    vx_arena dry_run = vx_arena_dry_run(c.ctx);
    equip(&dry_run, &c, n, n_workers);
    return vx_add(dry_run.bytes, c.sweep.bytes + 256 * VX_KIB);
}

uint64_t vx_clustering_memory(vx_context *ctx, const vx_store_header *header,
                              const vx_cluster_settings *settings)
{
    vx_store store = {.header = *header, .n_voxels = vx_geometry_voxels(&header->geometry)};
    store.n_chunks = vx_div_up(store.n_voxels, header->chunk_rows);
    return memory_needed(
        (vx_clustering){
            .ctx = ctx, .store = &store, .settings = *settings, .search.is_frugal = true},
        store.n_voxels, 1);
}

vx_status vx_clustering_equip(vx_clustering *c, uint64_t spare, bool caches)
{
    uint64_t n = vx_store_fitted(c->store);
    size_t n_workers = c->ctx->settings.threads;
    c->search.is_frugal = vx_add(memory_needed(*c, n, 1), spare) > vx_memory_left(c->ctx);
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
