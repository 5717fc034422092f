#include "features/nullspace.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { MIN_PAIRS = 2048, PAIRS_PER_DIMENSION = 4 };

/* As a share of the largest variance: above the rounding of floats, and below any real noise. */
#define NULL_TOLERANCE 1e-9

/* The scatter is that of differences between points. Each is scaled to unit length, so that one far
 * outlier cannot make all the other directions look null. */
vx_status vx_nullspace_measure(vx_context *ctx, vx_metric *metric, vx_points sample)
{
    size_t d = metric->d, n = vx_min(sample.n, vx_max(MIN_PAIRS, PAIRS_PER_DIMENSION * d));
    double *step = metric->work, *scatter = metric->directions.vectors;
    memset(scatter, 0, d * d * sizeof *scatter);
    for (size_t i = 1; i < n; i++) {
        const float *from = vx_point(sample, i - 1), *to = vx_point(sample, i);
        for (size_t j = 0; j < d; j++)
            step[j] = (double)to[j * VX_LANES] - from[j * VX_LANES];
        double squares = cblas_ddot((int)d, step, 1, step, 1);
        if (isnormal(squares))
            cblas_dsyr(CblasRowMajor, CblasLower, (int)d, 1 / squares, step, 1, scatter, (int)d);
    }
    VX_TRY(vx_eigen_solve(ctx, &metric->directions, d));
    metric->rank = vx_max(1, d - vx_eigen_nullity(&metric->directions, d, NULL_TOLERANCE));
    return VOXCLUST_OK;
}
