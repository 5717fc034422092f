/* A store's voxels as the points that are clustered: their coefficients, normalised if that is
 * asked for, and then mapped by the metric. */
#ifndef VX_FEATURES_FEATURES_H
#define VX_FEATURES_FEATURES_H

#include "features/blocks.h"

typedef struct {
    const vx_metric_kind *metric;
    vx_dff dff;
} vx_feature_options;

static inline bool vx_normalises(const vx_feature_options *options)
{
    return options->dff.wanted || options->metric->standardises;
}

/* What the map from coefficients to points takes from the data. A model saves it. */
typedef struct {
    double *origin, *deviations, scale; /* as in vx_metric; `deviations` may be NULL */
    double floor;                       /* of dF/F */
} vx_space;

/* It points into itself, so it must not move. */
typedef struct {
    vx_plan plan;
    vx_normaliser normaliser;
    vx_metric metric;
    vx_blocks blocks;
} vx_features;

/* `basis` is the store's, or a saved model's that matches it. The last two are for vx_blocks_new.
 */
void vx_features_init(vx_arena *arena, vx_features *features, const vx_store *store,
                      const vx_basis_spec *basis, const vx_feature_options *options,
                      size_t n_workers, size_t result_size);

/* Measures the floor of dF/F on the store, if the features are dF/F. No block may have been read
 * yet. */
vx_status vx_features_measure_floor(vx_features *features);

/* Takes a saved space in place of one measured on a sample. Blocks then hold points. */
vx_status vx_features_restore(vx_features *features, const vx_space *space);

/* Copies the space into arrays that the caller provides. */
void vx_features_save(const vx_features *features, vx_space *space);

#endif
