/* An estimator: the workspace in which a model is fitted to a store, or applied to one. */
#ifndef VX_CLUSTER_ESTIMATOR_H
#define VX_CLUSTER_ESTIMATOR_H

#include "cluster/method.h"

/* For what its steps take for a moment. */
#define VX_ESTIMATOR_SLACK (256 * VX_KIB)

/* It points into itself, so it must not move. All zeros needs no closing, but may have it. */
typedef struct {
    vx_arena arena;
    vx_cluster_settings settings;
    const vx_method *method;
    vx_features features;
    vx_partition partition;
    void *work; /* the method's own */
} vx_estimator;

/* The one place where k-means and a mixture part ways. */
const vx_method *vx_method_of(const vx_cluster_settings *settings);

/* The bytes of the model while it is refined: the method's parameters, and then the centres. */
size_t vx_estimator_state_size(const vx_cluster_settings *settings, size_t d);

/* What labelling gathers from each voxel of a chunk. */
enum { VX_VOXEL_RESULT_SIZE = 2 * sizeof(float) + sizeof(uint16_t) };

/* Takes the rest of its memory for an estimator whose arena and settings are set. `state` has room
 * for the model; the pool and the sample are as in vx_method_input. */
void vx_estimator_allocate(vx_estimator *estimator, const vx_store *store,
                           const vx_basis_spec *basis, double *state, vx_points pool,
                           size_t n_sample, size_t n_workers);

/* The most threads, from 1 up, with which `needed` fits what is left of the budget. */
size_t vx_most_workers(vx_context *ctx, uint64_t (*needed)(const void *arg, size_t n_workers),
                       const void *arg);

/* An estimator that holds a saved model, whose basis must match the store's. It uses as many
 * threads as leave `spare` bytes of the budget. Close it even on failure. */
vx_status vx_estimator_restore(const vx_store *store, const vx_model *model, uint64_t spare,
                               vx_estimator *estimator);

/* What that takes with one thread. */
uint64_t vx_estimator_memory(const vx_store *store, const vx_model *model);

/* Keeps blocks in all of the budget that is left. */
void vx_estimator_cache(vx_estimator *estimator);

void vx_estimator_close(vx_estimator *estimator);

#endif
