/* Taking the chosen k-means model from the sample to the whole store. */
#ifndef VX_CLUSTER_SETTLE_H
#define VX_CLUSTER_SETTLE_H

#include "cluster/cluster.h"

/* Takes steps on growing mini-batches, and then in full passes until the centres stay put. */
vx_status vx_settle(vx_clustering *clustering);

#endif
