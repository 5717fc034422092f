#include "cluster/outcome.h"

#include <math.h>
#include <stdlib.h>

static vx_status add_means(void *arg, uint64_t block, size_t worker, void *result)
{
    const vx_clustering *c = arg;
    vx_chunk *chunk = &c->blocks.readers[worker].chunk;
    size_t rows = c->store->header.chunk_rows;
    VX_TRY(vx_chunk_read_summary(c->store, block, chunk));
    VX_TRY(vx_ledger_read(&c->ledger, block, worker));
    const uint32_t *label = c->ledger.pages[worker].label;
    for (size_t row = 0; row < rows; row++)
        if (vx_blocks_has(&c->blocks, block * rows + row))
            ((double *)result)[*label++] += chunk->summary[VX_MEAN * rows + row];
    return VOXCLUST_OK;
}

static vx_status merge_means(void *arg, size_t stripe, const void *result)
{
    const vx_clustering *c = arg;
    (void)stripe;
    for (size_t i = 0; i < c->k; i++)
        c->clusters[i].level +=
            ((const double *)result)[i] / (double)vx_max(c->clusters[i].n_voxels, 1);
    return VOXCLUST_OK;
}

static int compare_levels(const void *first, const void *second)
{
    const vx_cluster *a = first, *b = second;
    if (a->level != b->level)
        return a->level < b->level ? -1 : 1;
    return a->index < b->index ? -1 : 1;
}

vx_status vx_outcome_order(vx_clustering *c)
{
    const vx_basis_spec *basis = &c->store->header.basis;
    const vx_tally tally = vx_tally_in(c->tally, c->k, basis->d);
    bool has_levels = basis->detrend != VX_DETREND_RESIDUAL;
    for (size_t i = 0; i < c->k; i++) {
        c->clusters[i] = (vx_cluster){.index = i,
                                      .n_voxels = (uint64_t)tally.sizes[i],
                                      .n_kept = (uint64_t)tally.kept[i],
                                      .spread = sqrt(tally.squares[i] / fmax(tally.kept[i], 1)) /
                                                c->metric.scale};
        vx_metric_invert(&c->metric, c->centres + i * basis->d, c->coefficients);
        for (size_t j = 0; has_levels && j < basis->d; j++)
            c->clusters[i].level +=
                c->plan.trend[j].remove[0] * c->coefficients[j] / (double)basis->n_frames;
    }
    if (!has_levels)
        VX_TRY(vx_blocks_pass(&c->blocks,
                              &(vx_pass){NULL, c->k * sizeof(double), c, add_means, merge_means}));
    qsort(c->clusters, c->k, sizeof *c->clusters, compare_levels);
    for (size_t i = 0; i < c->k; i++) {
        size_t index = c->clusters[i].index;
        c->labels[index] = (uint16_t)(i + 1);
        vx_metric_invert(&c->metric, c->centres + index * basis->d, c->coefficients + i * basis->d);
    }
    return VOXCLUST_OK;
}

typedef struct {
    vx_clustering *clustering;
    vx_status (*take)(void *arg, const vx_voxels *voxels);
    void *arg;
} emission;

/* A result is the chunk's distances, its means and its labels. */
static vx_status gather_chunk(void *arg, size_t block, size_t worker, void *result)
{
    const vx_clustering *c = ((const emission *)arg)->clustering;
    vx_chunk *chunk = &c->blocks.readers[worker].chunk;
    const vx_page *page = &c->ledger.pages[worker];
    size_t rows = c->store->header.chunk_rows, point = 0;
    float *distance = result, *mean = distance + rows;
    uint16_t *label = (uint16_t *)(mean + rows);
    VX_TRY(vx_chunk_read_summary(c->store, block, chunk));
    VX_TRY(vx_ledger_read(&c->ledger, block, worker));
    for (size_t row = 0; row < rows; row++) {
        float value = chunk->summary[VX_MEAN * rows + row];
        mean[row] = isnan(value) ? 0 : value;
        if (!vx_blocks_has(&c->blocks, block * rows + row))
            continue;
        double length = sqrtf(page->distance[point]) / c->metric.scale;
        distance[row] = length < 1e38 ? (float)length : 1e38F;
        label[row] = c->labels[page->label[point++]];
    }
    return VOXCLUST_OK;
}

static vx_status show_chunk(void *arg, size_t block, const void *result)
{
    const emission *e = arg;
    const vx_store *store = e->clustering->store;
    size_t rows = store->header.chunk_rows;
    const float *values = result;
    vx_step_advance(store->ctx, 1);
    return e->take(e->arg,
                   &(vx_voxels){block * rows, vx_store_rows(store, block),
                                (const uint16_t *)(values + 2 * rows), values, values + rows});
}

vx_status vx_outcome_emit(vx_clustering *c, vx_status (*take)(void *arg, const vx_voxels *voxels),
                          void *arg)
{
    const vx_spread loop = {.n_items = c->store->n_chunks,
                            .n_workers = c->blocks.n_workers,
                            .result_size = vx_outcome_result_size(c->store->header.chunk_rows),
                            .run = c->blocks.stripe_blocks,
                            .arg = &(emission){c, take, arg},
                            .task = gather_chunk,
                            .merge = show_chunk};
    vx_step_begin(c->ctx, "writing", c->store->n_chunks);
    return vx_spread_run(c->ctx, &loop, c->blocks.tray);
}
