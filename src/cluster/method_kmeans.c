/* Trimmed k-means, as a method of clustering. */
#include <float.h>
#include <math.h>

#include "cluster/method.h"
#include "kmeans/refine.h"
#include "search/likelihood.h"

typedef struct {
    vx_method_input in;
    vx_kmeans kmeans;
    const double *spreads; /* of a saved model */
    float *distances;      /* for each worker, [k][VX_LANES] */
} workspace;

static size_t count_parameters(const vx_cluster_settings *settings, size_t d)
{
    (void)settings;
    (void)d;
    return 0;
}

static size_t result_size(const vx_cluster_settings *settings, size_t d)
{
    return vx_tally_size(settings->k_max, d);
}

static void *create(vx_arena *arena, const vx_method_input *in)
{
    workspace w = {.in = *in,
                   .kmeans = vx_kmeans_new(arena, in->partition, in->pool, in->n_sample)};
    w.distances =
        VX_NEW(arena, float, in->features->blocks.n_workers * in->partition->k * VX_LANES);
    return vx_duplicate(arena, &w, sizeof w);
}

static void shorten_sample(void *work, size_t n)
{
    workspace *w = work;
    w->in.n_sample = w->kmeans.n_sample = n;
}

static vx_status score(void *work, const vx_search *search)
{
    const workspace *w = work;
    return search->paper ? vx_likelihood_score(search, &w->in.features->blocks) : VOXCLUST_OK;
}

static vx_choice choose(void *work, const vx_sweep *sweep)
{
    const workspace *w = work;
    bool paper = w->in.settings->paper;
    uint64_t n = paper ? vx_store_fitted(w->in.features->blocks.store) : w->in.n_sample;
    return vx_choose_k(sweep, (vx_penalty){.unit = (double)sweep->d}, n, paper);
}

static vx_status refine(void *work, const float *start, vx_checkpoint *checkpoint,
                        vx_convergence *outcome)
{
    return vx_kmeans_refine(&((workspace *)work)->kmeans, start, checkpoint, outcome);
}

static vx_status restore(void *work, const vx_model *model)
{
    ((workspace *)work)->spreads = model->spreads;
    return VOXCLUST_OK;
}

static vx_status assign(void *work, const char *step)
{
    return vx_partition_assign(((workspace *)work)->in.partition, step);
}

/* K-means has no variances. A voxel takes that of its nearest cluster or, if it lies further out
 * than is usual there, its own: so a noisy voxel is easier to persuade. */
static vx_costs costs(void *work, vx_points points, size_t i, size_t worker)
{
    const workspace *w = work;
    const vx_partition *p = w->in.partition;
    const vx_metric *metric = &w->in.features->metric;
    float *distances = w->distances + worker * p->k * VX_LANES;
    size_t nearest = 0;
    if (i % VX_LANES == 0)
        w->kmeans.batches.kernels->distances(vx_point(points, i), points.d, p->centres, p->k,
                                             distances);
    distances += i % VX_LANES;
    for (size_t c = 1; c < p->k; c++)
        nearest = distances[c * VX_LANES] < distances[nearest * VX_LANES] ? c : nearest;
    double spread = w->spreads[nearest] * metric->scale;
    double squares = fmax(distances[nearest * VX_LANES], spread * spread) + FLT_MIN;
    return (vx_costs){distances, VX_LANES, 2 * squares / (double)metric->rank};
}

const vx_method vx_kmeans_method = {
    .pool_factor = 4,
    .count_parameters = count_parameters,
    .result_size = result_size,
    .create = create,
    .shorten_sample = shorten_sample,
    .score = score,
    .choose = choose,
    .refine = refine,
    .restore = restore,
    .assign = assign,
    .costs = costs,
};
