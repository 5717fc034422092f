/* Labelling a store with a saved model. */
#ifndef VX_CLUSTER_ASSIGN_H
#define VX_CLUSTER_ASSIGN_H

#include "cluster/cluster.h"

/* The model's basis must match the store's. Its floor of dF/F, its spreads and its likelihood
 * become those of this store. Close the result even on failure. */
vx_status vx_assign_store(const vx_cluster_job *job, vx_model *model, vx_clustering *result);

#endif
