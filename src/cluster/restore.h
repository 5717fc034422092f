/* Putting the parts of a saved model back into a clustering that has its memory. */
#ifndef VX_CLUSTER_RESTORE_H
#define VX_CLUSTER_RESTORE_H

#include "cluster/cluster.h"

/* What turns coefficients into points. The metric has yet to be settled. */
void vx_restore_space(const vx_saved *saved, vx_clustering *clustering);

/* That, settled, and the clusters. */
vx_status vx_restore_model(const vx_saved *saved, vx_clustering *clustering);

void vx_restore_sweep(const vx_saved *saved, vx_sweep *sweep);

#endif
