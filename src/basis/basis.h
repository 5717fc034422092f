/* The design matrix X: d functions of time, sampled at the frame times. */
#ifndef VX_BASIS_BASIS_H
#define VX_BASIS_BASIS_H

#include "base/memory.h"
#include "kernels/kernels.h"

typedef enum {
    VX_BSPLINE,
    VX_FOURIER,
    VX_POLYNOMIAL,
    VX_IDENTITY /* for the rows of a matrix, with n_frames = d; no file holds it, so it has no name
                 */
} vx_basis_type;
typedef enum { VX_DETREND_LINEAR, VX_DETREND_RESIDUAL, VX_DETREND_NONE } vx_detrend;

extern const char *const vx_basis_names[];   /* by vx_basis_type; ends with NULL */
extern const char *const vx_detrend_names[]; /* by vx_detrend; ends with NULL */

/* All that decides what a row of coefficients means. The times rise. */
typedef struct {
    vx_basis_type type;
    vx_detrend detrend;
    size_t d, n_frames;
    const double *times;
} vx_basis_spec;

/* Row f of X is zero but for `width` values, which start at column first[f]. */
typedef struct {
    vx_basis_spec spec;
    size_t width; /* VX_BAND for B-splines, else d */
    uint32_t *first;
    double *values; /* [n_frames][width] */
} vx_basis;

static inline size_t vx_basis_width(const vx_basis_spec *spec)
{
    return spec->type == VX_BSPLINE ? VX_BAND : spec->d;
}

/* Like every constructor that takes an arena, it reports through the arena's status, and on a
 * dry_run only counts. */
vx_basis vx_basis_new(vx_arena *arena, const vx_basis_spec *spec);

/* Knot i of the d + 4 of a B-spline basis. */
double vx_basis_knot(const vx_basis_spec *spec, size_t i);

/* The curve at frame f. */
double vx_basis_value(const vx_basis *basis, const double *coefficients, size_t f);

/* Adds weight * x x' for frame f to a symmetric band matrix: band[i][s] is entry (i, i - s). */
void vx_basis_add_outer(const vx_basis *basis, size_t f, double weight, double *band);

/* An upper triangular R with R'R = X'X, as band[i][s] = R[i][i + s]. `band` starts as zeros, and
 * `row` has room for one row. */
void vx_basis_root(const vx_basis *basis, double *band, double *row);

#endif
