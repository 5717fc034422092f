#include "report/tables.h"

#include <cblas.h>
#include <inttypes.h>
#include <math.h>

#include "io/npy.h"
#include "model/write.h"

static void print_in_time(vx_printer *p, const vx_contents *contents, const double *coefficients,
                          double factor)
{
    const vx_basis *basis = contents->basis;
    size_t k = contents->clustering->k;
    vx_print(p, "time");
    for (size_t i = 0; i < k; i++)
        vx_print(p, ",cluster_%zu", i + 1);
    for (size_t f = 0; f < basis->spec.n_frames; f++) {
        vx_print(p, "\n");
        vx_print_exactly(p, contents->store->header.basis.times[f]);
        for (size_t i = 0; i < k; i++)
            vx_print(p, ",%.9g",
                     factor * vx_basis_value(basis, coefficients + i * basis->spec.d, f));
    }
    vx_print(p, "\n");
}

void vx_print_curves(vx_printer *p, const vx_contents *contents)
{
    print_in_time(p, contents, contents->clustering->coefficients, 1);
}

/* A curve of unit length becomes one of unit standard deviation. */
void vx_print_activity(vx_printer *p, const vx_contents *contents)
{
    double n_frames = (double)contents->basis->spec.n_frames;
    print_in_time(p, contents, contents->clustering->activity,
                  contents->model->settings.features.dff.wanted ? 1 : sqrt(n_frames));
}

void vx_print_clusters(vx_printer *p, const vx_contents *contents)
{
    vx_print(p, "cluster,voxels,kept,share,level,rms_distance\n");
    for (size_t i = 0; i < contents->clustering->k; i++) {
        const vx_cluster *one = &contents->clustering->clusters[i];
        vx_print(p, "%zu,%" PRIu64 ",%" PRIu64 ",%.6g,%.9g,%.6g\n", i + 1, one->n_voxels,
                 one->n_kept, (double)one->n_voxels / (double)vx_store_fitted(contents->store),
                 one->level, contents->model->spreads[i]);
    }
}

void vx_print_selection(vx_printer *p, const vx_contents *contents)
{
    const vx_choice *choice = &contents->model->choice;
    vx_print(p, "k,penalty,contrast,criterion,seconds,mean_square,chosen\n");
    for (size_t k = choice->k_min; k <= choice->k_max; k++) {
        const vx_sweep_row *row = vx_sweep_row_of(&contents->model->sweep, k);
        double penalty = vx_choice_penalty(choice, k);
        vx_print(p, "%zu,%.17g,%.17g,%.17g,%.6f,%.9g,%d\n", k, penalty, row->contrast,
                 row->contrast + choice->weight * penalty, row->seconds, row->squares,
                 k == choice->k);
    }
}

void vx_print_regressors(vx_printer *p, const vx_contents *contents)
{
    vx_regressors_print(p, contents->regressors, contents->basis,
                        contents->clustering->coefficients, contents->clustering->k, "cluster");
}

void vx_print_sweep(vx_printer *p, const vx_contents *contents)
{
    vx_model_print_sweep(p, contents->model);
}

void vx_print_covariances(vx_printer *p, const vx_contents *contents)
{
    const vx_model *m = contents->model;
    const double *jacobian = contents->clustering->jacobian;
    size_t d = m->basis.d;
    int n = (int)d;
    vx_arena arena = vx_arena_new(contents->ctx);
    double *matrix = VX_NEW(&arena, double, d *d), *product = VX_NEW(&arena, double, d *d);
    if (p->status == VOXCLUST_OK)
        p->status = arena.status;
    vx_npy_print_header(p, sizeof(double), (size_t[]){m->k, d, d}, 3);
    for (size_t c = 0; c < m->k && p->status == VOXCLUST_OK; c++) {
        for (size_t i = 0; i < d * d; i++)
            matrix[i] = vx_covariance_entry(m->settings.covariance, d, m->mixture.covariances, c,
                                            i / d, i % d);
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, matrix, n, jacobian, n,
                    0, product, n);
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, n, n, n, 1, jacobian, n, product, n, 0,
                    matrix, n);
        vx_print_bytes(p, matrix, d * d * sizeof *matrix);
    }
    vx_arena_free(&arena);
}
