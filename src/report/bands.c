#include "report/bands.h"

#include <math.h>

#include "store/chunk.h"

/* A running mean, and the sum of squares about it (Welford, 1962). */
typedef struct {
    double n, mean, squares;
} moments;

typedef struct {
    moments means;         /* of its voxels */
    moments curve;         /* over the frames */
    double value, product; /* of its curve: in this frame, and summed with the common curve */
} cluster;

typedef struct {
    vx_chunk chunk;
    uint16_t *labels;
    cluster *clusters;
} workspace;

static workspace workspace_new(vx_arena *arena, const vx_store_header *header, size_t k)
{
    workspace w = {.chunk = vx_chunk_new(arena, header)};
    w.labels = VX_NEW(arena, uint16_t, header->chunk_rows);
    w.clusters = VX_NEW(arena, cluster, k);
    return w;
}

uint64_t vx_bands_memory(vx_context *ctx, const vx_store_header *header, size_t k)
{
    vx_arena dry_run = vx_arena_dry_run(ctx);
    workspace_new(&dry_run, header, k);
    return dry_run.bytes;
}

/* Gives the value less the mean of those before it. */
static double include(moments *m, double value)
{
    double step = value - m->mean;
    m->mean += step / ++m->n;
    m->squares += step * (value - m->mean);
    return step;
}

static vx_status gather_means(const vx_contents *contents, workspace *w, moments *all)
{
    const vx_store *store = contents->store;
    const vx_image *labels = contents->images[VX_LABELS];
    size_t rows = store->header.chunk_rows;
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        size_t n = vx_store_rows(store, c);
        VX_TRY(vx_poll(store->ctx));
        VX_TRY(vx_chunk_read_summary(store, c, &w->chunk));
        VX_TRY(labels->read(labels, c * rows, n, w->labels));
        const float *mean = w->chunk.summary + VX_MEAN * rows;
        for (size_t i = 0; i < n; i++) {
            if (w->labels[i] > 0) {
                include(all, mean[i]);
                include(&w->clusters[w->labels[i] - 1].means, mean[i]);
            }
        }
    }
    return VOXCLUST_OK;
}

/* Follows each cluster's curve, and gives the moments of the curve of all voxels. */
static moments gather_curves(const vx_contents *contents, cluster *clusters)
{
    const vx_basis_spec *spec = &contents->model->basis;
    size_t k = contents->clustering->k;
    moments common = {0};
    for (uint64_t f = 0; f < spec->n_frames; f++) {
        double sum = 0;
        for (size_t c = 0; c < k; c++) {
            clusters[c].value = vx_basis_value(contents->basis,
                                               contents->clustering->coefficients + c * spec->d, f);
            sum += clusters[c].means.n * clusters[c].value;
        }
        include(&common, sum);
        for (cluster *c = clusters; c < clusters + k; c++)
            c->product += include(&c->curve, c->value) * (sum - common.mean);
    }
    return common;
}

/* Its voxels differ more in their means than its curve does from a multiple of the common one. */
static bool is_band(const cluster *c, const moments *common)
{
    double shared = common->squares > 0 ? c->product * c->product / common->squares : 0;
    return c->means.n * (c->curve.squares - shared) < common->n * c->means.squares;
}

/* The largest band is set aside, since good clusters too may lie in a wide dark background. */
static double judge(const cluster *clusters, size_t k, const moments *all, moments common)
{
    double within = 0, in_bands = 0, largest = 0;
    for (const cluster *c = clusters; c < clusters + k; c++) {
        double n = is_band(c, &common) ? c->means.n : 0;
        within += c->means.squares;
        in_bands += n;
        largest = fmax(largest, n);
    }
    if (2 * within >= all->squares || 2 * (in_bands - largest) <= all->n - largest)
        return 0;
    return round(100 * (1 - within / all->squares)) / 100;
}

vx_status vx_bands_measure(const vx_contents *contents, double *share)
{
    size_t k = contents->clustering->k;
    *share = 0;
    if (vx_normalises(&contents->model->settings.features))
        return VOXCLUST_OK;
    vx_arena arena = vx_arena_new(contents->ctx);
    workspace w = workspace_new(&arena, &contents->store->header, k);
    moments all = {0};
    vx_status status =
        arena.status == VOXCLUST_OK ? gather_means(contents, &w, &all) : arena.status;
    if (status == VOXCLUST_OK)
        *share = judge(w.clusters, k, &all, gather_curves(contents, w.clusters));
    vx_arena_free(&arena);
    return status;
}
