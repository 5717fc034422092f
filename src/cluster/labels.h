/* The images of a clustering: each voxel's label, distance and confidence. */
#ifndef VX_CLUSTER_LABELS_H
#define VX_CLUSTER_LABELS_H

#include "cluster/clustering.h"

/* The bytes that they take for each voxel. */
uint64_t vx_labels_size(bool has_posteriors);

/* Makes them from the partition's assignments, where centre c has the label labels[c]. All ranks
 * call it. They lie in `folder`, or in memory if that is NULL. */
vx_status vx_labels_fill(const vx_partition *partition, const uint16_t *labels,
                         const vx_folder *folder, vx_clustering *result);

#endif
