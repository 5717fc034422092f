/* Stimulus or behaviour traces, and how a curve correlates with each of them. */
#ifndef VX_REGRESSORS_REGRESSORS_H
#define VX_REGRESSORS_REGRESSORS_H

#include "io/json.h"
#include "io/printer.h"
#include "regressors/table.h"
#include "regressors/trials.h"

/* All zeros stands for none, which can be closed too. */
typedef struct {
    vx_arena arena;
    const char *path; /* not owned */
    double decay;
    vx_regressor_table traces;
    vx_trials *trials; /* of each, if they are events and are tested; else NULL */
    double *curve;     /* room for one */
} vx_regressors;

/* Reads and checks the file, if `path` is not NULL, and takes all the memory that printing needs.
 * `decay` is the indicator's time constant in the frames' unit of time, or 0. Close it even on
 * failure. */
vx_status vx_regressors_read(vx_context *ctx, const char *path, double decay,
                             const vx_store_header *header, bool are_tested,
                             vx_regressors *regressors);

/* Pearson's, with a curve at the frames, over those at which regressor i is known. NaN if either is
 * flat. */
double vx_regressor_correlation(const vx_regressors *regressors, size_t i, const double *curve);

/* Gives regressor i centred, at length 1, and with 0 where it is not known. Returns the number of
 * frames at which it is known, or 0 if it is flat. */
size_t vx_regressor_standardise(const vx_regressors *regressors, size_t i, double *values);

/* Says how many there are, if any, and which kind of table they were taken for. */
void vx_regressors_summarise(const vx_regressors *regressors);

/* Adds the options, if there are regressors, to a model. As vx_json_with. */
json_t *vx_regressors_record(const vx_regressors *regressors, json_t *model);

/* A table of correlations, with a row for each of k curves. `coefficients` is [k][d], and `noun`
 * heads the column that numbers them. */
void vx_regressors_print(vx_printer *printer, const vx_regressors *regressors,
                         const vx_basis *basis, const double *coefficients, size_t k,
                         const char *noun);

void vx_regressors_close(vx_regressors *regressors);

#endif
