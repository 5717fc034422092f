/* Stage 2 for a matrix in the caller's memory. It poses as a store without files, whose basis is
 * the identity, so that each row is both a curve and its coefficients. */
#include <math.h>
#include <string.h>

#include "api/result.h"
#include "api/strided.h"
#include "cluster/cluster.h"
#include "report/outputs.h"
#include "volume/batch.h"

#define NAME "the matrix"
#define LARGEST 1e30F /* as in a fit */

typedef struct {
    vx_store store; /* first, so that `supply` finds the rest */
    vx_strided strided;
    vx_model model;
    vx_clustering clustering;
} matrix_job;

/* Up to VX_LANES rows, to columns that lie `stride` apart. NaN fills a row that cannot be used. */
static void convert_rows(const matrix_job *job, uint64_t first, size_t n, float *columns,
                         size_t stride, float *means)
{
    const vx_strided *strided = &job->strided;
    const vx_encoding encoding = {.type = strided->type, .slope = 1};
    size_t d = strided->lengths[1];
    double sums[VX_LANES] = {0};
    for (size_t j = 0; j < d; j++) {
        unsigned char samples[VX_LANES * sizeof(double)];
        float unwanted[VX_LANES], *column = columns ? columns + j * stride : unwanted;
        vx_gather(samples, strided->data + first * strided->strides[0] + j * strided->strides[1], n,
                  vx_type_size(strided->type), strided->strides[0]);
        job->store.ctx->kernels->decode(&encoding, samples, n, column);
        for (size_t i = 0; i < n; i++)
            sums[i] += fabsf(column[i]) < LARGEST ? column[i] : NAN;
    }
    for (size_t i = 0; i < n; i++) {
        means[i] = (float)(sums[i] / (double)d);
        for (size_t j = 0; columns && isnan(means[i]) && j < d; j++)
            columns[j * stride + i] = NAN;
    }
}

static void supply(const vx_store *store, uint64_t index, float *coefficients, float *summary)
{
    size_t rows = store->header.chunk_rows, n = vx_store_rows(store, index);
    if (summary)
        memset(summary, 0, VX_N_SUMMARIES * rows * sizeof *summary);
    for (size_t at = 0; at < n; at += VX_LANES) {
        float unwanted[VX_LANES];
        convert_rows((const matrix_job *)store, index * rows + at, vx_min(VX_LANES, n - at),
                     coefficients ? coefficients + at : NULL, rows,
                     summary ? summary + VX_MEAN * rows + at : unwanted);
    }
}

static vx_status count_usable(matrix_job *job)
{
    vx_store *store = &job->store;
    for (uint64_t first = 0; first < store->n_voxels; first += VX_LANES) {
        float means[VX_LANES];
        size_t n = vx_min(VX_LANES, store->n_voxels - first);
        if (first % store->header.chunk_rows == 0)
            VX_TRY(vx_poll(store->ctx));
        convert_rows(job, first, n, NULL, 0, means);
        for (size_t i = 0; i < n; i++) {
            vx_fate fate = isnan(means[i]) ? VX_UNUSABLE : VX_COMPLETE;
            store->seals[first / store->header.chunk_rows].fates[fate]++;
            store->fates[fate]++;
        }
    }
    if (store->fates[VX_COMPLETE] == 0)
        return VX_BAD_INPUT(store->ctx, "every row of " NAME " has a value that is not finite");
    return VOXCLUST_OK;
}

static vx_status pose_as_store(vx_context *ctx, matrix_job *job)
{
    uint64_t n = job->strided.lengths[0], d = job->strided.lengths[1];
    if (job->strided.n_axes != 2)
        return VX_BAD_USAGE(ctx, NAME " must have 2 axes, not %zu", job->strided.n_axes);
    if (n > VX_MAX_VOXELS || d > VX_MAX_BASIS)
        return VX_BAD_INPUT(ctx, NAME " is past the limit of %s rows or %s columns",
                            vx_grouped(VX_MAX_VOXELS).text, vx_grouped(VX_MAX_BASIS).text);
    vx_store *store = &job->store;
    *store = (vx_store){
        .ctx = ctx,
        .arena = vx_arena_new(ctx),
        .folder = {.fd = -1, .path = {NAME}},
        .header = {.geometry = vx_geometry_new(&n, 1), .chunk_rows = vx_store_chunk_rows(d)},
        .n_voxels = n,
        .n_chunks = vx_div_up(n, vx_store_chunk_rows(d)),
        .complete = true,
        .supply = supply};
    store->seals = VX_NEW(&store->arena, vx_seal, store->n_chunks);
    double *times = VX_NEW(&store->arena, double, d);
    VX_TRY(store->arena.status);
    for (size_t j = 0; j < d; j++)
        times[j] = (double)j;
    store->header.basis = (vx_basis_spec){VX_IDENTITY, VX_DETREND_NONE, d, d, times};
    return count_usable(job);
}

static vx_status keep_rows(const vx_clustering *c, uint64_t n, voxclust_result *result)
{
    enum { PIECE = 4096 };
    float *labels = vx_result_floats(result, "labels", n);
    float *distance = vx_result_floats(result, "distance", n);
    VX_TRY(result->arena.status);
    for (uint64_t first = 0; first < n; first += PIECE) {
        uint16_t piece[PIECE];
        VX_TRY(c->labels.read(&c->labels, first, vx_min(PIECE, n - first), piece));
        for (size_t i = 0; i < vx_min(PIECE, n - first); i++)
            labels[first + i] = piece[i];
    }
    return c->distance.read(&c->distance, 0, n, distance);
}

static vx_status keep_model(const vx_model *model, const vx_clustering *c, voxclust_result *result)
{
    const vx_choice *choice = &model->choice;
    size_t d = model->basis.d, n_models = choice->k_max - choice->k_min + 1;
    double *centres = vx_result_centres(result, c->k, d);
    double *sizes = vx_result_doubles(result, "sizes", c->k, 0);
    double *row = vx_result_doubles(result, "selection", n_models, VX_SELECTION_COLUMNS);
    VX_TRY(result->arena.status);
    memcpy(centres, c->coefficients, c->k * d * sizeof *centres);
    for (size_t i = 0; i < c->k; i++)
        sizes[i] = (double)c->clusters[i].n_voxels;
    for (size_t k = choice->k_min; k <= choice->k_max; k++, row += VX_SELECTION_COLUMNS) {
        row[0] = (double)k;
        row[1] = vx_choice_penalty(choice, k);
        row[2] = vx_sweep_row_of(&model->sweep, k)->contrast;
        row[3] = row[2] + choice->weight * row[1];
    }
    return VOXCLUST_OK;
}

static vx_status read_settings(vx_context *ctx, const voxclust_cluster_options *given,
                               vx_cluster_settings *settings)
{
    voxclust_cluster_options options = VOXCLUST_CLUSTER_OPTIONS_INIT;
    VX_TRY(vx_options_take(ctx, &options, given));
    if (options.regressors)
        return VX_BAD_USAGE(ctx, "regressors need the frame times of a store, not a matrix");
    if (options.from)
        return VX_BAD_USAGE(ctx, "an earlier sweep belongs to a store, not a matrix");
    VX_TRY(vx_cluster_settings_read(ctx, &options, settings));
    if (settings->features.metric == vx_metric_named("curve")) /* the same here, and slower */
        settings->features.metric = vx_metric_named("plain");
    return VOXCLUST_OK;
}

static vx_status cluster(vx_context *ctx, const voxclust_array *matrix,
                         const voxclust_cluster_options *options, matrix_job *job,
                         voxclust_result **result)
{
    vx_cluster_settings settings;
    VX_TRY(read_settings(ctx, options, &settings));
    VX_TRY(vx_strided_take(ctx, NAME, matrix, &job->strided));
    vx_memory_begin_sizing(ctx);
    VX_TRY(pose_as_store(ctx, job));

    /* The scratch files lie in memory. Once the clustering ends, the result's arrays take the room
     * of those that it does not keep. All is asked for at once, so that a refusal names a budget
     * that will do. */
    uint64_t n = job->store.n_voxels, kept, scratch = n * vx_cluster_scratch(&settings, &kept);
    uint64_t model = settings.k_max * (job->strided.lengths[1] + 2 + VX_SELECTION_COLUMNS);
    const vx_cluster_job work = {&job->store, NULL, model * sizeof(double) + VX_KIB};
    uint64_t memory = vx_cluster_memory(ctx, &job->store.header, &settings, false, work.afterwards);
    VX_TRY(vx_result_new(ctx, "the clustering of a matrix", result));
    VX_TRY(vx_memory_require(ctx, vx_add(memory, scratch + VX_KIB)));
    vx_arena passing = vx_arena_new(ctx);
    vx_charge(&job->store.arena, n * kept);
    vx_charge(&passing, scratch - n * kept);
    vx_status status = vx_cluster_store(&work, &settings, NULL, &job->model, &job->clustering);
    vx_arena_free(&passing);
    VX_TRY(status);
    vx_clustering_summarise(&job->clustering, &job->model);
    VX_TRY(keep_rows(&job->clustering, n, *result));
    return keep_model(&job->model, &job->clustering, *result);
}

voxclust_status voxclust_cluster_matrix(voxclust_context *context, const voxclust_array *matrix,
                                        const voxclust_cluster_options *options,
                                        voxclust_result **result)
{
    vx_call call;
    matrix_job job = {0};
    *result = NULL;
    vx_status status = vx_call_begin(context, &call);
    if (status == VOXCLUST_OK)
        status = cluster(context, matrix, options, &job, result);
    vx_clustering_close(&job.clustering);
    vx_model_close(&job.model);
    vx_store_close(&job.store);
    return vx_result_end(&call, result, status);
}
