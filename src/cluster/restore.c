#include "cluster/restore.h"

#include <string.h>

void vx_restore_space(const vx_saved *saved, vx_clustering *c)
{
    vx_metric *metric = &c->metric;
    memcpy(metric->origin, saved->origin, metric->d * sizeof *metric->origin);
    if (saved->deviations)
        memcpy(metric->deviations, saved->deviations, metric->d * sizeof *metric->deviations);
    metric->scale = saved->scale;
    metric->is_saved = true;
    c->normaliser.floor = saved->floor;
}

vx_status vx_restore_model(const vx_saved *saved, vx_clustering *c)
{
    size_t k = saved->k, d = saved->basis.d;
    vx_restore_space(saved, c);
    VX_TRY(vx_metric_settle(c->ctx, &c->metric));
    c->blocks.metric = &c->metric;
    for (size_t i = 0; i < k * d; i++)
        c->centres[i] = (float)saved->centres[i];
    if (!c->settings.mixture)
        return VOXCLUST_OK;
    vx_mixture *mixture = &c->em.mixture;
    memcpy(mixture->weights, saved->weights, k * sizeof(double));
    memcpy(mixture->covariances, saved->covariances,
           vx_covariances_size(mixture->kind, k, d) * sizeof(double));
    vx_mixture_prepare(mixture);
    return vx_mixture_factor(c->ctx, mixture);
}

void vx_restore_sweep(const vx_saved *saved, vx_sweep *sweep)
{
    const vx_cluster_settings *s = &saved->settings;
    memcpy(vx_sweep_centres(sweep, s->k_min), saved->sweep,
           vx_sweep_saved_rows(s) * sweep->d * sizeof(float));
    for (size_t k = s->k_min; k <= s->k_max; k++)
        *vx_sweep_row_of(sweep, k) = (vx_sweep_row){.contrast = saved->contrasts[k - s->k_min],
                                                    .squares = saved->squares[k - s->k_min]};
}
