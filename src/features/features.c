#include "features/features.h"

#include <string.h>

#include "features/floor.h"

void vx_features_init(vx_arena *arena, vx_features *f, const vx_store *store,
                      const vx_basis_spec *basis, const vx_feature_options *options,
                      size_t n_workers, size_t result_size)
{
    *f = (vx_features){.plan = vx_plan_new(arena, basis)};
    f->metric = vx_metric_new(arena, options->metric, &f->plan);
    f->blocks = vx_blocks_new(arena, store, &f->plan, n_workers, result_size);
    if (vx_normalises(options)) {
        f->normaliser = vx_normaliser_new(arena, &f->plan, options->dff);
        f->blocks.normaliser = &f->normaliser;
        f->metric.is_centred = options->dff.percentile < 0;
    }
}

vx_status vx_features_measure_floor(vx_features *f)
{
    const vx_dff *dff = &f->normaliser.dff;
    return dff->wanted ? vx_floor_measure(&f->blocks, dff->offset, &f->normaliser.floor)
                       : VOXCLUST_OK;
}

vx_status vx_features_restore(vx_features *f, const vx_space *space)
{
    vx_metric *metric = &f->metric;
    memcpy(metric->origin, space->origin, metric->d * sizeof *metric->origin);
    if (space->deviations)
        memcpy(metric->deviations, space->deviations, metric->d * sizeof *metric->deviations);
    metric->scale = space->scale;
    f->normaliser.floor = space->floor;
    f->blocks.metric = metric;
    return vx_metric_factor(f->blocks.ctx, metric);
}

void vx_features_save(const vx_features *f, vx_space *space)
{
    const vx_metric *metric = &f->metric;
    memcpy(space->origin, metric->origin, metric->d * sizeof *space->origin);
    if (space->deviations)
        memcpy(space->deviations, metric->deviations, metric->d * sizeof *space->deviations);
    space->scale = metric->scale;
    space->floor = f->normaliser.floor;
}
