/* The test of a trace against a regressor that is shifted in time.
 *
 * Slow signals correlate by chance, and a shifted regressor shows how far. But there are few shifts
 * of the whole, and those of a periodic one resemble it. So it is cut into pieces, and each piece
 * is shifted by an amount of its own. Its product with a trace is then a sum of independent terms,
 * whose distribution is a convolution: all combinations of shifts are counted, and none is drawn.
 * docs/responses.md has the method. */
#ifndef VX_REGRESSORS_SHIFTS_H
#define VX_REGRESSORS_SHIFTS_H

#include "cells/traces.h"

enum { VX_MOST_PIECES = 16 };

/* A regressor, ready to be shifted. */
typedef struct {
    float *values; /* [d]: at the moments that no gap has emptied, with 0 for its resting level */
    size_t n_pieces;
    uint32_t cuts[VX_MOST_PIECES + 1];
    float most_dependence; /* between its pieces, that any trace's slowness could explain */
} vx_pieces;

/* One thread's workspace. */
typedef struct {
    const vx_trace_basis *basis;
    size_t n; /* moments that no gap has emptied */
    uint32_t *live;
    float *twice;    /* the trace at those, and once more */
    float *products; /* [n_pieces][n]: of each piece with the trace, at each shift */
    float *spare;    /* [2 d] */
    double *sizes;   /* [d] */
} vx_shift_test;

/* On a dry run only basis->d is read. */
vx_shift_test vx_shift_test_new(vx_arena *arena, const vx_trace_basis *basis);

/* The regressor is given as a trace. pieces->values must have room. */
void vx_pieces_cut(const vx_shift_test *test, const float *regressor, vx_pieces *pieces);

/* Two-sided, and at least 1e-30. */
double vx_shift_p(const vx_shift_test *test, const vx_pieces *pieces, const float *trace);

#endif
