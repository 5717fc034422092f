#include "report/tables.h"

#include <inttypes.h>
#include <math.h>

#include "io/printer.h"

static void print_in_time(vx_printer *p, const vx_clustering *c, const double *coefficients,
                          double factor)
{
    const vx_basis *basis = &c->plan.basis;
    vx_print(p, "time");
    for (size_t i = 0; i < c->k; i++)
        vx_print(p, ",cluster_%zu", i + 1);
    for (size_t f = 0; f < basis->spec.n_frames; f++) {
        vx_print(p, "\n");
        vx_print_exactly(p, c->store->header.basis.times[f]);
        for (size_t i = 0; i < c->k; i++)
            vx_print(p, ",%.9g",
                     factor * vx_basis_value(basis, coefficients + i * basis->spec.d, f));
    }
    vx_print(p, "\n");
}

static void print_curves(vx_printer *p, const vx_clustering *c)
{
    print_in_time(p, c, c->coefficients, 1);
}

/* A curve of unit length becomes one of unit standard deviation. */
static void print_activity(vx_printer *p, const vx_clustering *c)
{
    double n_frames = (double)c->plan.basis.spec.n_frames;
    print_in_time(p, c, c->activity, c->settings.dff.wanted ? 1 : sqrt(n_frames));
}

static void print_clusters(vx_printer *p, const vx_clustering *c)
{
    vx_print(p, "cluster,voxels,kept,share,level,rms_distance\n");
    for (size_t i = 0; i < c->k; i++) {
        const vx_cluster *one = &c->clusters[i];
        vx_print(p, "%zu,%" PRIu64 ",%" PRIu64 ",%.6g,%.9g,%.6g\n", i + 1, one->n_voxels,
                 one->n_kept, (double)one->n_voxels / (double)vx_store_fitted(c->store), one->level,
                 one->spread);
    }
}

static void print_selection(vx_printer *p, const vx_clustering *c)
{
    vx_print(p, "k,penalty,contrast,criterion,seconds,mean_square,chosen\n");
    for (size_t k = c->settings.k_min; k <= c->settings.k_max; k++) {
        const vx_sweep_row *row = vx_sweep_row_of(&c->sweep, k);
        double penalty = vx_choice_penalty(&c->choice, k);
        vx_print(p, "%zu,%.17g,%.17g,%.17g,%.6f,%.9g,%d\n", k, penalty, row->contrast,
                 row->contrast + c->choice.weight * penalty, row->seconds, row->squares, k == c->k);
    }
}

vx_status vx_tables_write(const vx_clustering *clustering, const vx_folder *folder)
{
    const struct {
        const char *name;
        void (*print)(vx_printer *p, const vx_clustering *c);
        bool applies;
    } tables[] = {
        {"curves.csv", print_curves, true},
        {"activity.csv", print_activity, vx_normalises(&clustering->settings)},
        {"clusters.csv", print_clusters, true},
        {"selection.csv", print_selection, !clustering->model},
    };
    for (size_t i = 0; i < VX_COUNT(tables); i++) {
        vx_printer printer;
        if (!tables[i].applies)
            continue;
        vx_printer_open(clustering->ctx, folder, tables[i].name, &printer);
        tables[i].print(&printer, clustering);
        VX_TRY(vx_printer_close(&printer));
    }
    return VOXCLUST_OK;
}
