/* Filling a field with what a model makes of each voxel on its own. */
#ifndef VX_SMOOTH_EVIDENCE_H
#define VX_SMOOTH_EVIDENCE_H

#include "cluster/estimator.h"
#include "smooth/field.h"

/* What it takes with one thread, beside the estimator. It uses more if there is more. */
uint64_t vx_evidence_memory(vx_context *ctx, const vx_store *store, size_t k);

/* One pass over the store, with an estimator that holds a saved model. */
vx_status vx_evidence_gather(vx_estimator *estimator, const vx_field *field);

#endif
