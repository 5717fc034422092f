/* From an estimator's last pass to what outlives it: the clusters in order, the model, and a label
 * for every voxel. */
#ifndef VX_CLUSTER_DESCRIBE_H
#define VX_CLUSTER_DESCRIBE_H

#include "cluster/clustering.h"
#include "cluster/estimator.h"

/* Numbers the clusters by rising level, and fills the model and the result. All ranks call it. The
 * result's images lie in `folder`, or in memory if that is NULL. */
vx_status vx_describe_found(vx_estimator *estimator, const vx_folder *folder, vx_model *model,
                            vx_clustering *result);

/* The same for a saved model, which keeps its order and its curves. */
vx_status vx_describe_assigned(vx_estimator *estimator, const vx_folder *folder, vx_model *model,
                               vx_clustering *result);

#endif
