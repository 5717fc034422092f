#include "base/eigen.h"

#include <lapacke.h>

static size_t work_size(size_t n)
{
    return 1 + 6 * n + 2 * n * n;
}

static size_t integer_work_size(size_t n)
{
    return 3 + 5 * n;
}

vx_eigen vx_eigen_new(vx_arena *arena, size_t n)
{
    vx_eigen eigen;
    eigen.vectors = VX_NEW(arena, double, n *n);
    eigen.values = VX_NEW(arena, double, n);
    eigen.work = VX_NEW(arena, double, work_size(n));
    eigen.integer_work = VX_NEW(arena, int32_t, integer_work_size(n));
    return eigen;
}

vx_status vx_eigen_solve(vx_context *ctx, vx_eigen *eigen, size_t n)
{
    if (LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'U', (int)n, eigen->vectors, (int)n,
                            eigen->values, eigen->work, (int)work_size(n), eigen->integer_work,
                            (int)integer_work_size(n)) != 0)
        return VX_BAD_INPUT(ctx, "LAPACK could not diagonalise a matrix of size %zu", n);
    return VOXCLUST_OK;
}

size_t vx_eigen_nullity(const vx_eigen *eigen, size_t n, double tolerance)
{
    size_t count = 0;
    while (count < n && !(eigen->values[count] > tolerance * eigen->values[n - 1]))
        count++;
    return count;
}
