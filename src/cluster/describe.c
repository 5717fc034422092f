#include "cluster/describe.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/sort.h"
#include "cluster/labels.h"
#include "cluster/means.h"

/* Sorts the numbers of centres by their levels. */
static int compare_levels(const void *first, const void *second, void *levels)
{
    size_t a = *(const size_t *)first, b = *(const size_t *)second;
    const double *level = levels;
    if (level[a] != level[b])
        return level[a] < level[b] ? -1 : 1;
    return a < b ? -1 : 1;
}

static void find_jacobian(const vx_metric *metric, float *point, double *origin, double *jacobian)
{
    size_t d = metric->d;
    vx_metric_invert(metric, point, origin);
    for (size_t j = 0; j < d; j++) {
        point[j] = 1;
        vx_metric_invert(metric, point, jacobian + j * d);
        point[j] = 0;
        cblas_daxpy((int)d, -1, origin, 1, jacobian + j * d, 1);
    }
}

static void summarise_dff(vx_context *ctx, const vx_dff *dff, double floor)
{
    char baseline[64] = "";
    if (dff->percentile >= 0)
        vx_append(baseline, sizeof baseline, "percentile %g", dff->percentile);
    vx_summarise(ctx, "dF/F", "F is each curve's %s less an offset of %g, and at least %.4g",
                 baseline[0] ? baseline : "mean", dff->offset, floor);
}

/* The tally's sums have become the mean curves. */
static void copy_in_order(const vx_estimator *e, const double *levels, const size_t *order,
                          vx_model *model, vx_clustering *result)
{
    const vx_metric *metric = &e->features.metric;
    const vx_tally tally = vx_partition_tally(&e->partition);
    size_t d = metric->d;
    result->k = model->k = e->partition.k;
    for (size_t i = 0; i < model->k; i++) {
        size_t c = order[i];
        const float *centre = e->partition.centres + c * d;
        result->clusters[i] =
            (vx_cluster){(uint64_t)tally.sizes[c], (uint64_t)tally.kept[c], levels[c]};
        memcpy(result->coefficients + i * d, tally.sums + c * d, d * sizeof(double));
        vx_metric_invert(metric, centre, result->activity + i * d);
        model->spreads[i] = sqrt(tally.squares[c] / fmax(tally.kept[c], 1)) / metric->scale;
        for (size_t j = 0; j < d; j++)
            model->centres[i * d + j] = centre[j];
    }
    vx_features_save(&e->features, &model->space);
    if (e->settings.features.dff.wanted)
        summarise_dff(e->arena.ctx, &e->settings.features.dff, model->space.floor);
    if (e->method->save)
        e->method->save(e->work, order, model);
}

static vx_status describe(vx_estimator *e, const vx_folder *folder, bool sorts, vx_model *model,
                          vx_clustering *result)
{
    size_t k = e->partition.k, d = e->features.metric.d;
    double *levels = VX_NEW(&e->arena, double, k), *origin = VX_NEW(&e->arena, double, d);
    float *point = VX_NEW(&e->arena, float, d);
    size_t *order = VX_NEW(&e->arena, size_t, k);
    uint16_t *labels = VX_NEW(&e->arena, uint16_t, k);
    VX_TRY(e->arena.status);
    VX_TRY(vx_mean_levels(&e->partition, &e->features.plan, levels));
    for (size_t i = 0; i < k; i++)
        order[i] = i;
    if (sorts)
        vx_sort(order, k, sizeof *order, compare_levels, levels);
    for (size_t i = 0; i < k; i++)
        labels[order[i]] = (uint16_t)(i + 1);
    copy_in_order(e, levels, order, model, result);
    if (result->jacobian)
        find_jacobian(&e->features.metric, point, origin, result->jacobian);
    return vx_labels_fill(&e->partition, labels, folder, result);
}

vx_status vx_describe_found(vx_estimator *e, const vx_folder *folder, vx_model *model,
                            vx_clustering *result)
{
    vx_partition *p = &e->partition;
    size_t d = e->features.metric.d;
    /* A cluster's mean curve is its centre, unless that is one of normalised curves. */
    if (vx_normalises(&e->settings.features))
        VX_TRY(vx_mean_curves(p));
    else
        for (size_t c = 0; c < p->k; c++)
            vx_metric_invert(&e->features.metric, p->centres + c * d,
                             vx_partition_tally(p).sums + c * d);
    VX_TRY(describe(e, folder, true, model, result));
    memcpy(model->coefficients, result->coefficients, p->k * d * sizeof(double));
    return VOXCLUST_OK;
}

vx_status vx_describe_assigned(vx_estimator *e, const vx_folder *folder, vx_model *model,
                               vx_clustering *result)
{
    const vx_tally tally = vx_partition_tally(&e->partition);
    size_t d = model->basis.d;
    VX_TRY(vx_mean_curves(&e->partition));
    for (size_t c = 0; c < model->k; c++)
        if (tally.sizes[c] == 0)
            memcpy(tally.sums + c * d, model->coefficients + c * d, d * sizeof(double));
    return describe(e, folder, false, model, result);
}
