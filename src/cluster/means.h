/* Each cluster's mean curve and mean level, in the store's own intensity units. */
#ifndef VX_CLUSTER_MEANS_H
#define VX_CLUSTER_MEANS_H

#include "kmeans/partition.h"

/* Puts the mean coefficients of each cluster's kept voxels in place of the tally's sums. A cluster
 * that keeps none of its voxels takes them all. */
vx_status vx_mean_curves(vx_partition *partition);

/* Once the sums are such curves: adds the mean of each to `levels`. If the fit took the voxels'
 * means out of their curves, it takes the mean of those. */
vx_status vx_mean_levels(vx_partition *partition, const vx_plan *plan, double *levels);

#endif
