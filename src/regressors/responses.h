/* How cells or assemblies respond to regressors: each pair's correlation, its test against shifted
 * regressors, and for events the mean over trials. */
#ifndef VX_REGRESSORS_RESPONSES_H
#define VX_REGRESSORS_RESPONSES_H

#include "cells/cells.h"
#include "regressors/regressors.h"

/* A response is called if its q is at most this. */
#define VX_FALSE_DISCOVERIES 0.05F

/* Pairs of a cell and a regressor. */
#define VX_MOST_PAIRS ((uint64_t)50000000)

/* Each array is [n][n_regressors], with NaN where either is flat. */
typedef struct {
    vx_arena arena;
    const vx_regressors *regressors;
    size_t n;
    float *correlation, *p, *q;
    float *mean, *error; /* of the dF/F over trials; NULL unless the regressors are events */
} vx_responses;

/* Curves to be tested, which take rows `first` to `first + n - 1`. */
typedef struct {
    const vx_trace_basis *basis;
    size_t first, n;
    const float *traces;  /* [n][stride] */
    const vx_cell *cells; /* their kinds and gains; NULL if the traces are dF/F already */
} vx_curves;

/* Fails if n cells make too many pairs. */
vx_status vx_responses_check(vx_context *ctx, const vx_regressors *regressors, size_t n);

/* The least memory that those of n curves take, while they are found. 0 without regressors. */
uint64_t vx_responses_memory(vx_context *ctx, const vx_regressors *regressors,
                             const vx_basis_spec *basis, size_t n);

/* Open them, test every row, and then find the q-values. */
vx_status vx_responses_open(vx_context *ctx, const vx_regressors *regressors, size_t n,
                            vx_responses *responses);
vx_status vx_responses_test(vx_responses *responses, const vx_curves *curves);
vx_status vx_responses_finish(vx_responses *responses);

/* All three, for curves that are at hand together. */
vx_status vx_responses_find(vx_context *ctx, const vx_regressors *regressors,
                            const vx_curves *curves, vx_responses *responses);

/* The regressors, which may be none, and the responses to them. All zeros needs no closing, but may
 * have it. */
typedef struct {
    vx_regressors regressors;
    vx_responses of_cells, of_assemblies;
} vx_stimulation;

/* Adds lines on the regressors, and on how many respond to them. */
void vx_stimulation_summarise(const vx_stimulation *stimulation);

void vx_stimulation_close(vx_stimulation *stimulation);

#endif
