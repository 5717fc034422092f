#include "regressors/discoveries.h"

#include <math.h>
#include <stdlib.h>

/* A sorted copy, its q-values, and the copy that qsort may take. */
uint64_t vx_q_values_memory(size_t n)
{
    return vx_add(vx_mul(n, 3 * sizeof(float)), VX_KIB);
}

static int rising(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

static void adjust(const float *p, size_t n, uint64_t n_others, float *sorted, float *q)
{
    float *adjusted = sorted + n;
    size_t n_tests = 0;
    for (size_t i = 0; i < n; i++)
        if (!isnan(p[i]))
            sorted[n_tests++] = p[i];
    qsort(sorted, n_tests, sizeof *sorted, rising);
    double least = 1;
    for (size_t rank = n_tests; rank > 0; rank--) {
        least = fmin(least, sorted[rank - 1] * (double)(n_tests + n_others) / (double)rank);
        adjusted[rank - 1] = (float)least;
    }
    for (size_t i = 0; i < n; i++) {
        const float *at = isnan(p[i]) ? NULL : bsearch(&p[i], sorted, n_tests, sizeof *at, rising);
        q[i] = at ? adjusted[at - sorted] : NAN;
    }
}

vx_status vx_q_values(vx_context *ctx, const float *p, size_t n, uint64_t n_others, float *q)
{
    vx_arena arena = vx_arena_new(ctx);
    vx_charge(&arena, n * sizeof(float));
    float *sorted = VX_NEW(&arena, float, 2 * n);
    if (sorted)
        adjust(p, n, n_others, sorted, q);
    vx_status status = arena.status;
    vx_arena_free(&arena);
    return status;
}
