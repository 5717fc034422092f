/* Trimmed k-means on the whole store, in passes. */
#ifndef VX_CLUSTER_REFINE_H
#define VX_CLUSTER_REFINE_H

#include "cluster/ledger.h"

/* What a step finds, as one array of doubles so that stripes can be added up blindly. */
typedef struct {
    double *sums;    /* [k][d], over each cluster's kept points */
    double *kept;    /* [k] */
    double *sizes;   /* [k], trimmed points included */
    double *squares; /* [k]: the sum of the kept points' squared distances */
} vx_tally;

static inline size_t vx_tally_size(size_t k, size_t d)
{
    return k * (d + 3) * sizeof(double);
}

static inline vx_tally vx_tally_in(double *memory, size_t k, size_t d)
{
    return (vx_tally){memory, memory + k * d, memory + k * (d + 1), memory + k * (d + 2)};
}

/* Enters each point's nearest centre in the ledger, trims by one cut for the whole store, and
 * fills the tally. `step` names it for the progress display. */
vx_status vx_refine_step(vx_ledger *ledger, const char *step, const float *centres, size_t k,
                         double alpha, vx_tally tally);

#endif
