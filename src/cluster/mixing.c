#include "cluster/mixing.h"

#include <stdio.h>
#include <string.h>

enum { SCORING_STEPS = 8, STARTING_STEPS = 50, IN_MEMORY_STEPS = 300, MAX_PASSES = 100 };

/* Values of vx_mixture_movement. A store that the sample holds whole is cheap to take further. */
#define SCORED 1e-5
#define SETTLED 1e-6
#define CONVERGED 1e-11

vx_status vx_mixing_score(vx_clustering *c)
{
    const vx_cluster_settings *s = &c->settings;
    vx_step_begin(c->ctx, "fitting mixtures",
                  (s->k_max - s->k_min + 1) * (s->k_min + s->k_max) / 2);
    for (size_t k = s->k_min; k <= s->k_max; vx_step_advance(c->ctx, k++)) {
        if (!vx_checkpoint_begin(&c->checkpoint))
            continue;
        double started = vx_now();
        vx_status status =
            vx_em_fit_sample(&c->em, vx_sweep_centres(&c->sweep, k), k, SCORING_STEPS, SCORED);
        if (status == VOXCLUST_OK) {
            vx_sweep_row *row = vx_sweep_row_of(&c->sweep, k);
            row->contrast = vx_em_contrast(&c->em);
            row->seconds += vx_now() - started;
        }
        VX_TRY(vx_checkpoint_end(&c->checkpoint, status));
    }
    return VOXCLUST_OK;
}

vx_choice vx_mixing_choose(const vx_clustering *c)
{
    double first = vx_mixture_parameters(&c->em.mixture, 1);
    double unit = vx_mixture_parameters(&c->em.mixture, 2) - first;
    const vx_penalty penalty = {unit, first - unit, c->settings.covariance == VX_FULL};
    return vx_sweep_choose(&c->sweep, &c->settings, penalty, c->em.sample.n);
}

vx_status vx_mixing_pass(vx_clustering *c, const char *step)
{
    c->em.mixture.k = c->k;
    VX_TRY(vx_em_pass(&c->em, step));
    memcpy(c->tally, c->em.moments, vx_tally_size(c->k, c->metric.d));
    return VOXCLUST_OK;
}

/* The last step does not move the mixture, so the labels in the ledger belong to it. */
vx_status vx_mixing_refine(vx_clustering *c)
{
    vx_em *em = &c->em;
    bool is_whole = em->sample.n == vx_store_fitted(c->store);
    vx_step_begin(c->ctx, "starting the mixture", 1);
    if (vx_checkpoint_begin(&c->checkpoint))
        VX_TRY(vx_checkpoint_end(&c->checkpoint,
                                 vx_em_fit_sample(em, vx_sweep_centres(&c->sweep, c->k), c->k,
                                                  is_whole ? IN_MEMORY_STEPS : STARTING_STEPS,
                                                  is_whole ? CONVERGED : SETTLED)));
    for (c->n_passes = 1;; c->n_passes++) {
        if (!vx_checkpoint_begin(&c->checkpoint))
            continue;
        char step[32];
        snprintf(step, sizeof step, "EM, pass %zu", c->n_passes);
        double started = vx_now();
        vx_status status = vx_mixing_pass(c, step);
        if (status != VOXCLUST_OK)
            return vx_checkpoint_end(&c->checkpoint, status);
        c->settled = (is_whole || c->n_passes > 1) &&
                     vx_mixture_movement(&em->mixture, vx_em_moments(em)) <= SETTLED;
        c->pass_seconds = vx_now() - started;
        if (c->settled || c->n_passes == MAX_PASSES)
            return VOXCLUST_OK;
        vx_mixture_update(&em->mixture, vx_em_moments(em));
        VX_TRY(vx_checkpoint_end(&c->checkpoint, VOXCLUST_OK));
    }
}
