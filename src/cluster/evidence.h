/* Filling a field with what a model makes of each voxel on its own. */
#ifndef VX_CLUSTER_EVIDENCE_H
#define VX_CLUSTER_EVIDENCE_H

#include "cluster/cluster.h"
#include "cluster/field.h"

/* What it takes with one thread, beside the clustering's own. It uses more if there is more. */
uint64_t vx_evidence_memory(vx_context *ctx, const vx_store *store, size_t k);

/* One pass over the store, for a clustering that holds a restored model. */
vx_status vx_evidence_gather(vx_clustering *clustering, const vx_field *field);

#endif
