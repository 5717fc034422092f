#include "gmm/refine.h"

#include <stdio.h>

enum { STARTING_STEPS = 50, IN_MEMORY_STEPS = 300, MAX_PASSES = 100 };

/* Values of vx_mixture_movement. A store that the sample holds whole is cheap to take further. */
#define TOLERANCE 1e-6
#define IN_MEMORY_TOLERANCE 1e-11

/* The last step does not move the mixture, so the assignments belong to it. */
vx_status vx_gmm_refine(vx_em *em, const float *start, vx_checkpoint *checkpoint,
                        vx_convergence *outcome)
{
    bool is_whole = em->sample.n == vx_store_fitted(em->blocks->store);
    vx_step_begin(em->blocks->ctx, "starting the mixture", 1);
    if (vx_checkpoint_begin(checkpoint))
        VX_TRY(vx_checkpoint_end(checkpoint,
                                 vx_em_fit_sample(em, start, em->partition->k,
                                                  is_whole ? IN_MEMORY_STEPS : STARTING_STEPS,
                                                  is_whole ? IN_MEMORY_TOLERANCE : TOLERANCE)));
    for (outcome->n_passes = 1;; outcome->n_passes++) {
        if (!vx_checkpoint_begin(checkpoint))
            continue;
        char step[32];
        snprintf(step, sizeof step, "EM, pass %zu", outcome->n_passes);
        double started = vx_now();
        vx_status status = vx_em_pass(em, step);
        if (status != VOXCLUST_OK)
            return vx_checkpoint_end(checkpoint, status);
        outcome->converged = (is_whole || outcome->n_passes > 1) &&
                             vx_mixture_movement(&em->mixture, vx_em_moments(em)) <= TOLERANCE;
        outcome->last_seconds = vx_now() - started;
        if (outcome->converged || outcome->n_passes == MAX_PASSES)
            return VOXCLUST_OK;
        vx_mixture_update(&em->mixture, vx_em_moments(em));
        VX_TRY(vx_checkpoint_end(checkpoint, VOXCLUST_OK));
    }
}
