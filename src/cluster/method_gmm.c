/* A trimmed Gaussian mixture, as a method of clustering. It starts from k-means centres. */
#include <string.h>

#include "cluster/method.h"
#include "gmm/refine.h"

enum { SCORING_STEPS = 8 };

#define SCORING_TOLERANCE 1e-5 /* of vx_mixture_movement */

typedef struct {
    vx_em em;
    bool paper;
} workspace;

/* The weights, and then the covariances. */
static size_t count_parameters(const vx_cluster_settings *s, size_t d)
{
    return s->k_max + vx_covariances_size(s->covariance, s->k_max, d);
}

static size_t result_size(const vx_cluster_settings *s, size_t d)
{
    return vx_moments_size(s->covariance, s->k_max, d);
}

static void *create(vx_arena *arena, const vx_method_input *in)
{
    workspace w = {vx_em_new(arena, in->settings->covariance, &in->features->metric, in->partition,
                             vx_points_head(in->pool, in->n_sample)),
                   in->settings->paper};
    w.em.mixture.weights = in->parameters;
    w.em.mixture.covariances = in->parameters ? in->parameters + in->partition->k : NULL;
    return vx_duplicate(arena, &w, sizeof w);
}

static vx_em *em_of(void *work)
{
    return &((workspace *)work)->em;
}

static void shorten_sample(void *work, size_t n)
{
    em_of(work)->sample.n = n;
}

/* Replaces the contrast of each k with that of a mixture fitted to the sample. */
static vx_status score(void *work, const vx_search *search)
{
    vx_em *em = em_of(work);
    const vx_sweep *sweep = search->sweep;
    float *centres = search->workers[0].trial;
    vx_mixture_prepare(&em->mixture);
    vx_step_begin(search->ctx, "fitting mixtures", vx_sum_of_k(sweep->k_min, sweep->k_max));
    for (size_t k = sweep->k_min; k <= sweep->k_max; vx_step_advance(search->ctx, k++)) {
        if (!vx_checkpoint_begin(search->checkpoint))
            continue;
        double started = vx_now();
        VX_TRY(vx_sweep_read(sweep, k, centres));
        vx_status status = vx_em_fit_sample(em, centres, k, SCORING_STEPS, SCORING_TOLERANCE);
        if (status == VOXCLUST_OK) {
            vx_sweep_row *row = vx_sweep_row_of(sweep, k);
            row->contrast = vx_em_contrast(em);
            row->seconds += vx_now() - started;
        }
        VX_TRY(vx_checkpoint_end(search->checkpoint, status));
    }
    return VOXCLUST_OK;
}

static vx_choice choose(void *work, const vx_sweep *sweep)
{
    const workspace *w = work;
    const vx_mixture *mixture = &w->em.mixture;
    double first = vx_mixture_parameters(mixture, 1);
    double unit = vx_mixture_parameters(mixture, 2) - first;
    const vx_penalty penalty = {unit, first - unit, mixture->kind == VX_FULL};
    return vx_choose_k(sweep, penalty, w->em.sample.n, w->paper);
}

static vx_status refine(void *work, const float *start, vx_checkpoint *checkpoint,
                        vx_convergence *outcome)
{
    vx_mixture_prepare(&em_of(work)->mixture);
    return vx_gmm_refine(em_of(work), start, checkpoint, outcome);
}

static vx_status restore(void *work, const vx_model *model)
{
    vx_mixture *mixture = &em_of(work)->mixture;
    memcpy(mixture->weights, model->mixture.weights, model->k * sizeof(double));
    memcpy(mixture->covariances, model->mixture.covariances,
           vx_covariances_size(mixture->kind, model->k, mixture->d) * sizeof(double));
    vx_mixture_prepare(mixture);
    return vx_mixture_factor(em_of(work)->blocks->ctx, mixture);
}

static vx_status assign(void *work, const char *step)
{
    return vx_em_pass(em_of(work), step);
}

static vx_costs costs(void *work, vx_points points, size_t i, size_t worker)
{
    vx_posterior *posterior = &em_of(work)->workers[worker];
    if (i % VX_BATCH == 0)
        vx_posterior_costs(posterior, &em_of(work)->mixture, points, i);
    return (vx_costs){posterior->costs + i % VX_BATCH, VX_BATCH, 1};
}

static void save(void *work, const size_t *order, vx_model *model)
{
    const vx_em *em = em_of(work);
    const vx_mixture *mixture = &em->mixture;
    vx_model_mixture *saved = &model->mixture;
    size_t size = vx_covariance_size(mixture->kind, mixture->d);
    for (size_t i = 0; i < model->k; i++)
        saved->weights[i] = mixture->weights[order[i]];
    for (size_t i = 0; i < vx_covariance_count(mixture->kind, model->k); i++)
        memcpy(saved->covariances + i * size,
               mixture->covariances + (mixture->kind == VX_SHARED ? 0 : order[i] * size),
               size * sizeof(double));
    saved->n_parameters = vx_mixture_parameters(mixture, model->k);
    saved->log_likelihood = em->log_likelihood;
    saved->n_kept = em->n_kept;

    vx_context *ctx = em->blocks->ctx;
    const vx_convergence *passes = &model->convergence;
    vx_summarise(ctx, "mixture", "%s covariance, log-likelihood %.10g",
                 vx_covariance_names[mixture->kind], saved->log_likelihood);
    if (model->choice.decider != VX_FROM_MODEL)
        vx_summarise(ctx, "EM", "%zu pass%s over the store, the last in %.3f s", passes->n_passes,
                     passes->n_passes == 1 ? "" : "es", passes->last_seconds);
}

const vx_method vx_gmm_method = {
    .has_posteriors = true,
    .pool_factor = 1,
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
    .save = save,
};
