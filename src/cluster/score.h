/* The paper's contrast: its equation 9 over every voxel. */
#ifndef VX_CLUSTER_SCORE_H
#define VX_CLUSTER_SCORE_H

#include "cluster/cluster.h"

/* Gives every model in the sweep its contrast, in one pass. */
vx_status vx_score_on_store(vx_clustering *clustering);

#endif
