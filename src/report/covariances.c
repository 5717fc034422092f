#include "report/covariances.h"

#include <cblas.h>

#include "io/npy.h"

/* Row j is what a unit step along coordinate j of a point adds to its coefficients. */
static void find_steps(const vx_metric *metric, float *point, double *steps)
{
    size_t d = metric->d;
    double *origin = steps + d * d;
    vx_metric_invert(metric, point, origin);
    for (size_t j = 0; j < d; j++) {
        point[j] = 1;
        vx_metric_invert(metric, point, steps + j * d);
        point[j] = 0;
        cblas_daxpy((int)d, -1, origin, 1, steps + j * d, 1);
    }
}

static void print_matrices(vx_printer *p, const vx_clustering *c, const double *steps,
                           double *matrix, double *product)
{
    size_t d = c->metric.d;
    int n = (int)d;
    vx_npy_print_header(p, sizeof(double), (size_t[]){c->k, d, d}, 3);
    for (size_t label = 0; label < c->k; label++) {
        for (size_t i = 0; i < d * d; i++)
            matrix[i] =
                vx_mixture_covariance(&c->em.mixture, c->clusters[label].index, i / d, i % d);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, matrix, n, steps, n, 0,
                    product, n);
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, n, n, n, 1, steps, n, product, n, 0,
                    matrix, n);
        vx_print_bytes(p, matrix, d * d * sizeof *matrix);
    }
}

vx_status vx_covariances_write(const vx_clustering *c, const vx_folder *folder)
{
    size_t d = c->metric.d;
    vx_arena arena = vx_arena_new(c->ctx);
    float *point = VX_NEW(&arena, float, d);
    double *steps = VX_NEW(&arena, double, (d + 1) * d), *work = VX_NEW(&arena, double, 2 * d * d);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK) {
        vx_printer printer;
        find_steps(&c->metric, point, steps);
        vx_printer_open(c->ctx, folder, VX_COVARIANCES_FILE, &printer);
        print_matrices(&printer, c, steps, work, work + d * d);
        status = vx_printer_close(&printer);
    }
    vx_arena_free(&arena);
    return status;
}
