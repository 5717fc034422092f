/* From the p-values of many tests to q-values, by the method of Benjamini and Hochberg (1995). Of
 * the tests with a q of at most x, a share of at most x is expected to be false. */
#ifndef VX_REGRESSORS_DISCOVERIES_H
#define VX_REGRESSORS_DISCOVERIES_H

#include "base/memory.h"

/* The memory that finding them takes. */
uint64_t vx_q_values_memory(size_t n);

/* A p that is NaN is no test, and its q is NaN. `n_others` tests with a p of 1 are not listed. */
vx_status vx_q_values(vx_context *ctx, const float *p, size_t n, uint64_t n_others, float *q);

#endif
