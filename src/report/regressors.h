/* regressors.csv: how each cluster's curve correlates with each stimulus or behaviour trace. */
#ifndef VX_REPORT_REGRESSORS_H
#define VX_REPORT_REGRESSORS_H

#include "report/traces.h"

#define VX_REGRESSORS_FILE "regressors.csv"

/* All zeros stands for none, which can be written and closed too. */
typedef struct {
    vx_arena arena;
    vx_traces traces;
    double *curve; /* room for one */
} vx_regressors;

/* Reads and checks the file, if `path` is not NULL, and takes all the memory that writing needs.
 * `decay` is the indicator's time constant in the frames' unit of time, or 0. Close it even on
 * failure. */
vx_status vx_regressors_read(vx_context *ctx, const char *path, double decay,
                             const vx_store_header *header, vx_regressors *regressors);

/* `coefficients` is [k][d], in label order. */
vx_status vx_regressors_write(const vx_regressors *regressors, const vx_basis *basis,
                              const double *coefficients, size_t k, const vx_folder *folder);

void vx_regressors_close(vx_regressors *regressors);

#endif
