#include "cluster/outcome.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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

/* A result is a tally's sums, of the coefficients as the store holds them. A cluster that keeps
 * none of its voxels takes them all. */
static vx_status add_coefficients(void *arg, uint64_t block, size_t worker, void *result)
{
    const vx_clustering *c = arg;
    const vx_block_reader *reader = &c->blocks.readers[worker];
    const vx_ledger_page *page = &c->ledger.pages[worker];
    size_t d = c->metric.d, rows = c->store->header.chunk_rows, point = 0, n = 0;
    const double *kept = vx_tally_in(c->tally, c->k, d).kept;
    VX_TRY(vx_chunk_read_coefficients(c->store, block, &c->blocks.readers[worker].chunk));
    VX_TRY(vx_ledger_read(&c->ledger, block, worker));
    for (uint32_t row = 0; row < rows; row++) {
        if (!vx_blocks_has(&c->blocks, block * rows + row))
            continue;
        if (vx_cut_keeps(vx_ledger_cut_of(&c->ledger, block), page->distance[point]) ||
            kept[page->label[point]] == 0) {
            reader->rows[n] = row;
            page->label[n++] = page->label[point];
        }
        point++;
    }
    for (size_t j = 0; j < d; j++)
        for (size_t i = 0; i < n; i++)
            ((double *)result)[page->label[i] * d + j] +=
                reader->chunk.coefficients[j * rows + reader->rows[i]];
    return VOXCLUST_OK;
}

static vx_status merge_coefficients(void *arg, size_t stripe, const void *result)
{
    const vx_clustering *c = arg;
    const vx_tally tally = vx_tally_in(c->tally, c->k, c->metric.d);
    for (size_t i = 0; i < c->k * c->metric.d; i++) {
        double kept = tally.kept[i / c->metric.d],
               n = kept > 0 ? kept : tally.sizes[i / c->metric.d];
        tally.sums[i] = (stripe > 0 ? tally.sums[i] : 0) + ((const double *)result)[i] / fmax(n, 1);
    }
    return VOXCLUST_OK;
}

/* Leaves each cluster's mean curve in place of the tally's sums. That is its centre, unless the
 * centres are normalised or come from another store. */
static vx_status find_curves(vx_clustering *c, vx_tally tally)
{
    size_t d = c->metric.d;
    if (!c->model && !c->blocks.normaliser) {
        for (size_t i = 0; i < c->k; i++)
            vx_metric_invert(&c->metric, c->centres + i * d, tally.sums + i * d);
        return VOXCLUST_OK;
    }
    const vx_pass pass = {"averaging", c->k * d * sizeof(double), c, add_coefficients,
                          merge_coefficients};
    VX_TRY(vx_ledger_cut(&c->ledger, vx_kept_count(vx_store_fitted(c->store), c->settings.alpha)));
    VX_TRY(vx_blocks_pass(&c->blocks, &pass));
    for (size_t i = 0; c->model && i < c->k * d; i++)
        if (tally.sizes[i / d] == 0)
            tally.sums[i] = c->model->coefficients[i];
    return VOXCLUST_OK;
}

vx_status vx_outcome_order(vx_clustering *c)
{
    const vx_basis_spec *basis = &c->store->header.basis;
    size_t d = basis->d;
    const vx_tally tally = vx_tally_in(c->tally, c->k, d);
    bool has_levels = basis->detrend != VX_DETREND_RESIDUAL;
    VX_TRY(find_curves(c, tally));
    for (size_t i = 0; i < c->k; i++) {
        c->clusters[i] = (vx_cluster){.index = i,
                                      .n_voxels = (uint64_t)tally.sizes[i],
                                      .n_kept = (uint64_t)tally.kept[i],
                                      .spread = sqrt(tally.squares[i] / fmax(tally.kept[i], 1)) /
                                                c->metric.scale};
        for (size_t j = 0; has_levels && j < d; j++)
            c->clusters[i].level +=
                c->plan.trend[j].remove[0] * tally.sums[i * d + j] / (double)basis->n_frames;
    }
    if (!has_levels)
        VX_TRY(vx_blocks_pass(&c->blocks,
                              &(vx_pass){NULL, c->k * sizeof(double), c, add_means, merge_means}));
    if (!c->model)
        qsort(c->clusters, c->k, sizeof *c->clusters, compare_levels);
    for (size_t i = 0; i < c->k; i++) {
        size_t index = c->clusters[i].index;
        c->labels[index] = (uint16_t)(i + 1);
        memcpy(c->coefficients + i * d, tally.sums + index * d, d * sizeof(double));
        vx_metric_invert(&c->metric, c->centres + index * d, c->activity + i * d);
    }
    return VOXCLUST_OK;
}

typedef struct {
    vx_clustering *clustering;
    vx_status (*take)(void *arg, const vx_voxels *voxels);
    void *arg;
} emission;

/* A result is the chunk's distances, its means, its confidences and its labels. */
static vx_status gather_chunk(void *arg, size_t block, size_t worker, void *result)
{
    const vx_clustering *c = ((const emission *)arg)->clustering;
    vx_chunk *chunk = &c->blocks.readers[worker].chunk;
    const vx_ledger_page *page = &c->ledger.pages[worker];
    size_t rows = c->store->header.chunk_rows, point = 0;
    float *distance = result, *mean = distance + rows, *confidence = mean + rows;
    uint16_t *label = (uint16_t *)(confidence + rows);
    VX_TRY(vx_chunk_read_summary(c->store, block, chunk));
    VX_TRY(vx_ledger_read(&c->ledger, block, worker));
    for (size_t row = 0; row < rows; row++) {
        float value = chunk->summary[VX_MEAN * rows + row];
        mean[row] = isnan(value) ? 0 : value;
        if (!vx_blocks_has(&c->blocks, block * rows + row))
            continue;
        double length = sqrtf(page->squares[point]) / c->metric.scale;
        distance[row] = length < 1e38 ? (float)length : 1e38F;
        confidence[row] = page->confidence ? page->confidence[point] : 0;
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
    return e->take(e->arg, &(vx_voxels){block * rows, vx_store_rows(store, block),
                                        (const uint16_t *)(values + 3 * rows), values,
                                        values + rows, values + 2 * rows});
}

vx_status vx_outcome_emit(vx_clustering *c, vx_status (*take)(void *arg, const vx_voxels *voxels),
                          void *arg)
{
    const vx_mapreduce loop = {.n_items = c->store->n_chunks,
                               .n_workers = c->blocks.n_workers,
                               .result_size = vx_outcome_result_size(c->store->header.chunk_rows),
                               .run = c->blocks.stripe_blocks,
                               .arg = &(emission){c, take, arg},
                               .task = gather_chunk,
                               .merge = show_chunk};
    vx_step_begin(c->ctx, "writing", c->store->n_chunks);
    return vx_mapreduce_run(c->ctx, &loop, c->blocks.buffer);
}
