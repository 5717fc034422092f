/* Eigenvalues and eigenvectors of a symmetric matrix, with LAPACK's work space in an arena. */
#ifndef VX_BASE_EIGEN_H
#define VX_BASE_EIGEN_H

#include "base/memory.h"

typedef struct {
    double *vectors; /* [n][n]: the matrix goes in, and vector i comes out in row i */
    double *values;  /* rising */
    double *work;
    int32_t *integer_work;
} vx_eigen;

/* For matrices up to n by n. */
vx_eigen vx_eigen_new(vx_arena *arena, size_t n);

/* Reads only the entries [i][j] with j <= i. */
vx_status vx_eigen_solve(vx_context *ctx, vx_eigen *eigen, size_t n);

/* How many eigenvalues are at most `tolerance` times the largest. */
size_t vx_eigen_nullity(const vx_eigen *eigen, size_t n, double tolerance);

#endif
