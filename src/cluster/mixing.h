/* The steps of a clustering that only --model gmm takes. */
#ifndef VX_CLUSTER_MIXING_H
#define VX_CLUSTER_MIXING_H

#include "cluster/cluster.h"

/* Replaces the contrast of each k in the sweep with that of a mixture fitted to the sample. */
vx_status vx_mixing_score(vx_clustering *clustering);

vx_choice vx_mixing_choose(const vx_clustering *clustering);

/* Fits the chosen k to the store, which leaves the ledger and the tally filled. */
vx_status vx_mixing_refine(vx_clustering *clustering);

/* One E step on the store, likewise. */
vx_status vx_mixing_pass(vx_clustering *clustering, const char *step);

#endif
