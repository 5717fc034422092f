#include "cluster/cluster.h"

#include "cluster/describe.h"
#include "cluster/labels.h"
#include "features/sample.h"

enum {
    SAMPLE_POINTS = 32768, /* holds some 33 voxels of a population of 0.1% */
    MIN_SAMPLE_POINTS = 8192,
    K_ABOVE = 3, /* models searched beyond a narrow range, since they improve those in it */
    K_BELOW = 10
};

#define SAMPLE_BYTES (16 * VX_MIB)
#define POOL_BYTES (32 * VX_MIB)

/* The workspaces of the steps, which end before the results are written. */
typedef struct {
    vx_estimator estimator;
    vx_points pool;       /* a random sample; the search uses its head */
    uint32_t *gap_frames; /* of each point, as it was drawn */
    float *start;         /* the sweep's centres for the chosen k */
    vx_search search;
    vx_checkpoint checkpoint;
} workspace;

/* ---- Sizes. None may depend on the budget or the threads, since each shapes the result. ---- */

typedef struct {
    vx_context *ctx;
    const vx_store *store;
    const vx_cluster_settings *settings;
    uint64_t n_fitted, afterwards;
    bool is_on_disk; /* the centres of the sweep */
    bool is_frugal;  /* see vx_search */
} sizing;

/* `most` is what the default would be, whatever d is. */
static size_t sample_size(const vx_cluster_settings *s, size_t most)
{
    return s->sample ? s->sample : vx_max(most, 16 * s->k_max) * (s->paper ? 2 : 1);
}

static size_t sample_size_for(const vx_cluster_settings *s, size_t d)
{
    size_t n = vx_min(SAMPLE_POINTS, SAMPLE_BYTES / (d * sizeof(float)));
    return sample_size(s, vx_max(MIN_SAMPLE_POINTS, n));
}

static size_t first_k(const vx_cluster_settings *s)
{
    return vx_min(s->k_min, vx_max(s->k_min, K_BELOW + 2) - K_BELOW);
}

static size_t last_k(const vx_cluster_settings *s)
{
    return s->k_max + (s->k_max - s->k_min < VX_SLOPE_MIN_MODELS ? K_ABOVE : 0);
}

static void allocate_outcome(vx_arena arena, const sizing *z, vx_model *model,
                             vx_clustering *result)
{
    const vx_cluster_settings *s = z->settings;
    size_t d = z->store->header.basis.d;
    *model = (vx_model){.arena = arena, .settings = *s, .basis = z->store->header.basis};
    vx_model_allocate(model);
    model->sweep = vx_sweep_new(&model->arena, first_k(s), last_k(s), d,
                                vx_estimator_state_size(s, d), z->is_on_disk);
    model->sweep.k_min = s->k_min;
    model->sweep.k_max = s->k_max;
    *result = vx_clustering_new(arena, s, d);
}

static void allocate_work(vx_arena arena, const sizing *z, size_t n_workers, vx_model *model,
                          workspace *w)
{
    const vx_cluster_settings *s = z->settings;
    vx_estimator *e = &w->estimator;
    size_t d = model->basis.d, n_sample = sample_size_for(s, d);
    size_t n_pool = vx_max(n_sample, vx_min(vx_method_of(s)->pool_factor * n_sample,
                                            POOL_BYTES / (d * sizeof(float))));
    *e = (vx_estimator){.arena = arena, .settings = *s};
    w->pool = vx_points_new(&e->arena, vx_min(z->n_fitted, n_pool), d);
    w->gap_frames = VX_NEW(&e->arena, uint32_t, w->pool.n);
    w->start = VX_NEW(&e->arena, float, s->k_max *d);
    w->search = (vx_search){.ctx = z->ctx,
                            .paper = s->paper,
                            .alpha = s->alpha,
                            .starts = s->starts,
                            .seed = s->seed,
                            .metric = &e->features.metric,
                            .sample = vx_points_head(w->pool, n_sample),
                            .sweep = &model->sweep,
                            .checkpoint = &w->checkpoint,
                            .n_workers = n_workers,
                            .is_frugal = z->is_frugal,
                            .is_on_disk = z->is_on_disk};
    vx_estimator_allocate(e, z->store, &model->basis, model->sweep.state, w->pool,
                          w->search.sample.n, n_workers);
    if (!s->k_taken)
        vx_search_allocate(&e->arena, &w->search);
}

/* What threads have touched stays with the process. */
static uint64_t memory_needed(const void *arg, size_t n_workers)
{
    const sizing *z = arg;
    vx_model model;
    vx_clustering result;
    workspace w;
    allocate_outcome(vx_arena_dry_run(z->ctx), z, &model, &result);
    allocate_work(vx_arena_dry_run(z->ctx), z, n_workers, &model, &w);
    uint64_t during = vx_add(w.estimator.arena.bytes, VX_ESTIMATOR_SLACK);
    uint64_t after = vx_add(z->afterwards, n_workers * VX_THREAD_RESERVE);
    return vx_add(vx_add(model.arena.bytes, result.arena.bytes), vx_max(during, after));
}

uint64_t vx_cluster_memory(vx_context *ctx, const vx_store_header *header,
                           const vx_cluster_settings *settings, bool has_folder,
                           uint64_t afterwards)
{
    vx_store store = {.header = *header, .n_voxels = vx_geometry_voxels(&header->geometry)};
    store.n_chunks = vx_div_up(store.n_voxels, header->chunk_rows);
    return memory_needed(
        &(sizing){ctx, &store, settings, store.n_voxels, afterwards, has_folder, true}, 1);
}

/* Two scratch files, a checkpoint, and the draft of the next. */
uint64_t vx_cluster_sweep_disk(const vx_cluster_settings *settings, size_t d)
{
    return 4 * vx_sum_of_k(first_k(settings), last_k(settings)) * d * sizeof(float);
}

uint64_t vx_cluster_scratch(const vx_cluster_settings *settings, uint64_t *kept)
{
    bool has_posteriors = vx_method_of(settings)->has_posteriors;
    *kept = vx_labels_size(has_posteriors);
    return *kept + vx_assignments_entry_size(has_posteriors);
}

static vx_status allocate(const vx_cluster_job *job, const vx_cluster_settings *settings,
                          workspace *w, vx_model *model, vx_clustering *result)
{
    vx_context *ctx = job->store->ctx;
    sizing z = {ctx,   job->store, settings, vx_store_fitted(job->store), job->afterwards,
                false, false};
    z.is_on_disk = job->folder && memory_needed(&z, ctx->settings.threads) > vx_memory_left(ctx);
    z.is_frugal = memory_needed(&z, 1) > vx_memory_left(ctx);
    size_t n_workers = vx_most_workers(ctx, memory_needed, &z);
    VX_TRY(vx_memory_require(ctx, memory_needed(&z, n_workers)));
    allocate_outcome(vx_arena_new(ctx), &z, model, result);
    VX_TRY(model->arena.status);
    VX_TRY(result->arena.status);
    allocate_work(vx_arena_new(ctx), &z, n_workers, model, w);
    VX_TRY(w->estimator.arena.status);
    vx_estimator_cache(&w->estimator);
    return w->estimator.arena.status;
}

/* ---- The steps ---- */

static void warn_of_small_sample(const vx_search *search, const vx_store *store,
                                 const vx_cluster_settings *s)
{
    size_t usual = sample_size(s, SAMPLE_POINTS);
    if (search->sample.n < vx_min(usual, vx_store_fitted(store)))
        vx_warn(search->ctx,
                "with d = %zu the search samples only %s voxels, which can lower k and hide small "
                "populations; --sample %zu restores the usual number",
                search->sample.d, vx_grouped(search->sample.n).text, usual);
}

static void leave_out_gaps(workspace *w)
{
    vx_search *search = &w->search;
    size_t least = vx_max(VX_LANES, search->sweep->k_last);
    size_t n = vx_sample_prefer_whole(w->pool, w->gap_frames, least);
    if (n == w->pool.n)
        return;
    search->sample = vx_points_head(search->sample, n);
    w->estimator.method->shorten_sample(w->estimator.work, search->sample.n);
    vx_summarise(search->ctx, "gaps",
                 "%.3g%% of the voxels have longer ones than the rest, and had no say in k",
                 100 * (double)(w->pool.n - n) / (double)w->pool.n);
}

/* Lowers the sweep's range to what the data allow. */
static vx_status limit_k(const vx_search *search, const vx_store *store)
{
    vx_sweep *sweep = search->sweep;
    const char *where = search->sample.n < vx_store_fitted(store) ? "the sample of " : "";
    size_t n;
    VX_TRY(vx_count_distinct(search->ctx, search->sample, sweep->k_last, &n));
    if (n < sweep->k_min)
        return VX_BAD_INPUT(search->ctx,
                            "%s%s has only %zu distinct curve%s, too few for %zu clusters", where,
                            store->folder.path.text, n, n == 1 ? "" : "s", sweep->k_min);
    if (n < sweep->k_max)
        vx_warn(search->ctx, "%s%s has only %zu distinct curves, so k stops there", where,
                store->folder.path.text, n);
    sweep->k_max = vx_min(sweep->k_max, n);
    sweep->k_last = n;
    return VOXCLUST_OK;
}

static vx_status resume(const vx_cluster_job *job, const vx_model *model, vx_checkpoint *checkpoint)
{
    const vx_store *store = job->store;
    uint64_t key = vx_hash(vx_cluster_settings_hash(&model->settings), store->id);
    *checkpoint = (vx_checkpoint){.ctx = store->ctx,
                                  .folder = job->folder,
                                  .key = vx_checkpoint_key(store->ctx, vx_hash(key, store->digest)),
                                  .block = (unsigned char *)model->sweep.rows,
                                  .bytes = model->sweep.bytes,
                                  .annex = model->sweep.centres};
    VX_TRY(vx_checkpoint_load(checkpoint));
    if (checkpoint->n_done > 0)
        vx_summarise(store->ctx, "resumed", "the clustering, from where an earlier run stopped");
    return VOXCLUST_OK;
}

static vx_status search_sweep(const vx_cluster_job *job, workspace *w, vx_model *model)
{
    vx_estimator *e = &w->estimator;
    warn_of_small_sample(&w->search, job->store, &model->settings);
    VX_TRY(vx_sample_calibrate(&e->features, model->settings.seed, w->pool, w->gap_frames));
    leave_out_gaps(w);
    VX_TRY(limit_k(&w->search, job->store));
    VX_TRY(resume(job, model, &w->checkpoint));
    VX_TRY(vx_scratch_open(&w->search.next.centres, job->folder));
    VX_TRY(vx_search_run(&w->search));
    VX_TRY(e->method->score(e->work, &w->search));
    model->choice = e->method->choose(e->work, &model->sweep);
    model->choice.is_limited = model->sweep.k_max < model->settings.k_max;
    vx_choice_warn(job->store->ctx, &model->choice, model->settings.paper);
    return VOXCLUST_OK;
}

static vx_status take_sweep(const vx_cluster_job *job, const vx_model *from, workspace *w,
                            vx_model *model)
{
    vx_estimator *e = &w->estimator;
    VX_TRY(vx_features_restore(&e->features, &from->space));
    VX_TRY(vx_sample_draw(&e->features, model->settings.seed, w->pool, w->gap_frames));
    leave_out_gaps(w);
    VX_TRY(resume(job, model, &w->checkpoint));
    VX_TRY(vx_sweep_copy(&model->sweep, &from->sweep));
    model->choice = e->method->choose(e->work, &model->sweep);
    model->choice.k = model->settings.k_taken;
    model->choice.decider = VX_FROM_SWEEP;
    return VOXCLUST_OK;
}

static vx_status run_steps(const vx_cluster_job *job, const vx_model *from, workspace *w,
                           vx_model *model, vx_clustering *result)
{
    vx_estimator *e = &w->estimator;
    VX_TRY(vx_assignments_open(&e->partition.assignments, job->folder));
    VX_TRY(vx_scratch_open(&model->sweep.centres, job->folder));
    VX_TRY(from ? take_sweep(job, from, w, model) : search_sweep(job, w, model));
    VX_TRY(vx_sweep_seal(&model->sweep));
    VX_TRY(vx_sweep_read(&model->sweep, model->choice.k, w->start));
    e->partition.k = model->choice.k;
    VX_TRY(e->method->refine(e->work, w->start, &w->checkpoint, &model->convergence));
    if (!model->convergence.converged)
        vx_warn(job->store->ctx, "the centres were still moving after %zu passes",
                model->convergence.n_passes);
    return vx_describe_found(e, job->folder, model, result);
}

vx_status vx_cluster_store(const vx_cluster_job *job, const vx_cluster_settings *settings,
                           const vx_model *from, vx_model *model, vx_clustering *result)
{
    workspace w = {0};
    vx_status status = allocate(job, settings, &w, model, result);
    if (status == VOXCLUST_OK)
        status = run_steps(job, from, &w, model, result);
    vx_scratch_close(&w.search.next.centres);
    vx_estimator_close(&w.estimator);
    return status;
}
