#include "gmm/em.h"

#include <math.h>
#include <string.h>

#include "kmeans/tclust.h"

/* The sample is dealt out in slices of this many points, or a chunk's if that is less. */
enum { SLICE = 2048 };

static size_t slice_size(const vx_em *em)
{
    return vx_min(SLICE, em->blocks->store->header.chunk_rows);
}

vx_em vx_em_new(vx_arena *arena, vx_covariance covariance, const vx_metric *metric,
                vx_partition *partition, vx_points sample)
{
    vx_blocks *blocks = partition->assignments.blocks;
    size_t k = partition->k;
    vx_em em = {.mixture = vx_mixture_new(arena, covariance, metric, k),
                .partition = partition,
                .blocks = blocks,
                .sample = sample};
    em.mixture.means = partition->centres;
    em.entries = vx_assigned_new(arena, vx_padded(sample.n), true);
    em.cuts = VX_NEW(arena, vx_cut, vx_div_up(sample.n, slice_size(&em)));
    em.moments = vx_alloc(arena, 1, vx_moments_size(covariance, k, metric->d));
    em.workers = VX_NEW(arena, vx_posterior, blocks->n_workers);
    for (size_t w = 0; w < blocks->n_workers; w++) {
        vx_posterior one = vx_posterior_new(arena, blocks->store->header.chunk_rows, k, metric->d);
        if (em.workers)
            em.workers[w] = one;
    }
    return em;
}

static size_t moments_size(const vx_em *em)
{
    return vx_moments_size(em->mixture.kind, em->mixture.k, em->mixture.d);
}

static vx_status merge_moments(void *arg, size_t item, const void *result)
{
    vx_em *em = arg;
    size_t n = moments_size(em) / sizeof(double);
    for (size_t i = 0; i < n; i++)
        em->moments[i] = (item > 0 ? em->moments[i] : 0) + ((const double *)result)[i];
    em->log_likelihood = (double)em->n_kept * em->mixture.log_peak - *vx_em_moments(em).cost;
    return VOXCLUST_OK;
}

/* ---- On the sample ---- */

static vx_points slice_of(const vx_em *em, size_t slice, vx_assigned *assigned)
{
    size_t at = slice * slice_size(em);
    const vx_assigned *all = &em->entries;
    *assigned =
        (vx_assigned){all->distance + at, all->label + at, all->squares + at, all->confidence + at};
    return (vx_points){vx_point(em->sample, at), vx_min(slice_size(em), em->sample.n - at),
                       em->sample.d, NULL};
}

static vx_status allocate_slice(void *arg, size_t slice, size_t worker, void *result)
{
    const vx_em *em = arg;
    vx_assigned assigned;
    vx_points points = slice_of(em, slice, &assigned);
    (void)result;
    if (em->is_starting)
        vx_posterior_nearest(em->blocks->ctx->kernels, &em->mixture, points, assigned);
    else
        vx_posterior_allocate(&em->workers[worker], &em->mixture, points, assigned);
    return VOXCLUST_OK;
}

static vx_status gather_slice(void *arg, size_t slice, size_t worker, void *result)
{
    const vx_em *em = arg;
    vx_assigned assigned;
    vx_points points = slice_of(em, slice, &assigned);
    vx_posterior_gather(&em->workers[worker], &em->mixture, points, assigned, &em->cuts[slice],
                        vx_moments_in(result, em->mixture.k, points.d));
    return VOXCLUST_OK;
}

/* Gives each slice the ties that the slices before it have left. */
static void cut_sample(vx_em *em)
{
    em->n_kept = vx_kept_count(em->sample.n, em->partition->alpha);
    vx_cut cut = vx_select(em->entries.distance, em->sample.n, em->n_kept);
    for (size_t i = 0; i < em->sample.n; i++) {
        if (i % slice_size(em) == 0)
            em->cuts[i / slice_size(em)] = cut;
        vx_cut_keeps(&cut, em->entries.distance[i]);
    }
}

static vx_status step_on_sample(vx_em *em)
{
    const vx_blocks *blocks = em->blocks;
    vx_mapreduce loop = {.n_items = vx_div_up(em->sample.n, slice_size(em)),
                         .n_workers = blocks->n_workers,
                         .arg = em,
                         .task = allocate_slice};
    memset(em->entries.distance, 0, em->sample.n * sizeof(float));
    VX_TRY(vx_mapreduce_run(blocks->ctx, &loop, blocks->buffer));
    vx_allreduce(blocks->ctx, em->entries.distance, em->sample.n * sizeof(float));
    cut_sample(em);
    loop.result_size = moments_size(em);
    loop.task = gather_slice;
    loop.merge = merge_moments;
    return vx_mapreduce_run(blocks->ctx, &loop, blocks->buffer);
}

vx_status vx_em_fit_sample(vx_em *em, const float *centres, size_t k, size_t max_steps,
                           double tolerance)
{
    vx_mixture *mixture = &em->mixture;
    mixture->k = k;
    memcpy(mixture->means, centres, k * mixture->d * sizeof *centres);
    em->is_starting = true;
    VX_TRY(step_on_sample(em));
    em->is_starting = false;
    for (size_t step = 1;; step++) {
        vx_mixture_update(mixture, vx_em_moments(em));
        VX_TRY(vx_mixture_factor(em->blocks->ctx, mixture));
        VX_TRY(step_on_sample(em));
        if (step == max_steps || vx_mixture_movement(mixture, vx_em_moments(em)) <= tolerance)
            return VOXCLUST_OK;
    }
}

/* The cap lies far beyond any cluster's own tail, and keeps gross outliers from deciding. */
double vx_em_contrast(const vx_em *em)
{
    double cap = em->cuts[0].value + (double)em->mixture.metric->rank, sum = 0;
    for (size_t i = 0; i < em->sample.n; i++)
        sum += fmin(em->entries.distance[i], cap);
    return sum / (double)em->sample.n - em->mixture.log_peak;
}

/* ---- On the store ---- */

static vx_status allocate_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const vx_em *em = arg;
    const vx_assignments *assignments = &em->partition->assignments;
    vx_points points;
    (void)result;
    VX_TRY(vx_blocks_get(em->blocks, block, worker, &points));
    vx_posterior_allocate(&em->workers[worker], &em->mixture, points, assignments->buffers[worker]);
    return vx_assignments_write(assignments, block, worker);
}

static vx_status gather_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const vx_em *em = arg;
    const vx_assignments *assignments = &em->partition->assignments;
    vx_points points;
    VX_TRY(vx_blocks_get(em->blocks, block, worker, &points));
    VX_TRY(vx_assignments_read(assignments, block, worker));
    vx_posterior_gather(&em->workers[worker], &em->mixture, points, assignments->buffers[worker],
                        vx_assignments_cut_of(assignments, block),
                        vx_moments_in(result, em->mixture.k, points.d));
    return VOXCLUST_OK;
}

vx_status vx_em_pass(vx_em *em, const char *step)
{
    vx_blocks *blocks = em->blocks;
    em->mixture.k = em->partition->k;
    em->n_kept = vx_kept_count(vx_store_fitted(blocks->store), em->partition->alpha);
    VX_TRY(vx_mixture_factor(blocks->ctx, &em->mixture));
    VX_TRY(vx_blocks_pass(blocks, &(vx_pass){step, 0, em, allocate_block, NULL}));
    VX_TRY(vx_assignments_cut(&em->partition->assignments, em->n_kept));
    VX_TRY(vx_blocks_pass(blocks,
                          &(vx_pass){step, moments_size(em), em, gather_block, merge_moments}));
    memcpy(em->partition->tally, em->moments, vx_tally_size(em->mixture.k, blocks->d));
    return VOXCLUST_OK;
}
