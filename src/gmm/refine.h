/* Fitting a mixture to the whole store, from k-means centres that were found on a sample. */
#ifndef VX_GMM_REFINE_H
#define VX_GMM_REFINE_H

#include "gmm/em.h"
#include "io/checkpoint.h"

/* From the centres `start`, takes EM steps on the sample, and then in full passes until the means
 * stay put. The mixture's parameters must lie in the checkpoint's block. */
vx_status vx_gmm_refine(vx_em *em, const float *start, vx_checkpoint *checkpoint,
                        vx_convergence *outcome);

#endif
