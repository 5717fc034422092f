/* The least-squares plan: all that the fits of a recording's voxels have in common.
 *
 * With z a voxel's series less its first value, the fit needs only z'z and the sums W'z. For
 * B-splines W is X, since a line is a spline; for a dense basis W is X with two more columns, 1
 * and u. Here u is time, centred and scaled to a mean square of 1. */
#ifndef VX_BASIS_PLAN_H
#define VX_BASIS_PLAN_H

#include "base/eigen.h"
#include "basis/basis.h"

typedef struct {
    vx_basis basis;
    size_t n_sums, width; /* the columns of W, and how many of them a frame touches */
    float *weights;       /* W, as [n_frames][width] */
    double *u;

    /* find: the mean and the slope in u from the sums. remove: W'1 and, if detrending, W'u. */
    vx_trend_row *trend;

    double *gram; /* X'X as a band matrix */
    size_t rank;
    vx_eigen eigen;     /* of X'X; the first d - rank vectors are a basis of its null space */
    double *inverse;    /* the Moore-Penrose inverse of X'X */
    vx_band_row *bands; /* the factor of X'X, or NULL if it is dense or lacks rank */
    double *level;      /* the coefficients of the constant 1 */
    float *slack;       /* how far each coefficient may be rounded, for noise of 1 */
} vx_plan;

vx_plan vx_plan_new(vx_arena *arena, const vx_basis_spec *spec);

/* Warns if the design lacks rank, and names the gap to blame. */
void vx_plan_warn(vx_context *ctx, const vx_plan *plan);

/* Several times the usual rounding error of a float sum of that many positive terms. */
double vx_rounding_doubt(float sum, size_t n_terms);

/* The standard deviation of a voxel's residuals. `squares` is z'z as the kernels summed it, and
 * `explained` the part of it that the fit accounts for. It errs low, down to 0 where rounding
 * leaves it unknown. */
float vx_residual_noise(float squares, double explained, size_t n_samples, size_t rank);

/* Factors a band matrix as L D L' in place, leaving 1 / D on the diagonal. Pivot i counts as 0
 * unless it exceeds floor[i], if given; the result is the number of those. */
size_t vx_band_factor(double *band, size_t d, size_t width, const double *floor);

#endif
