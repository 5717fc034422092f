#include "fit/background.h"

#include <math.h>

#include "base/parallel.h"
#include "base/random.h"
#include "base/select.h"
#include "store/flusher.h"

enum { SAMPLE_SIZE = 1 << 16 };

typedef struct {
    const vx_store *store;
    vx_chunk *chunks; /* for each worker */
    double *sample;
    size_t n_sampled;
    double cut;
    vx_flusher flusher;
} masking;

/* About SAMPLE_SIZE of the means that are known, drawn by a hash of the voxel's number. */
static vx_status sample_means(masking *m)
{
    const vx_store *store = m->store;
    uint64_t rows = store->header.chunk_rows;
    size_t level = 0; /* a voxel is drawn if its hash ends with this many zeros */
    uint64_t *hashes = (uint64_t *)(void *)(m->sample + SAMPLE_SIZE);
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        VX_TRY(vx_poll(store->ctx));
        VX_TRY(vx_chunk_read_summary(store, c, m->chunks));
        const float *means = m->chunks->summary + VX_MEAN * rows;
        for (uint64_t r = 0; r < vx_store_rows(store, c); r++) {
            uint64_t hash = vx_hash(0, c * rows + r);
            if (!isfinite(means[r]) || hash % ((uint64_t)1 << level) != 0)
                continue;
            hashes[m->n_sampled] = hash;
            m->sample[m->n_sampled++] = means[r];
            if (m->n_sampled < SAMPLE_SIZE)
                continue;
            level++;
            m->n_sampled = 0;
            for (size_t i = 0; i < SAMPLE_SIZE; i++) {
                hashes[m->n_sampled] = hashes[i];
                m->sample[m->n_sampled] = m->sample[i];
                m->n_sampled += hashes[i] % ((uint64_t)1 << level) == 0;
            }
        }
    }
    return VOXCLUST_OK;
}

/* Otsu's threshold (1979), on a logarithmic scale that starts at the darkest voxels. On a linear
 * one it would part dim tissue from bright, and the camera's offset would move it. Percentiles
 * stand for the ends of the range, so that a few wild voxels do not. */
static double choose_cut(double *means, size_t n)
{
    if (n < 2)
        return -INFINITY;
    vx_median(means, n); /* sorts them */
    double low = means[n / 100], high = means[n - 1 - n / 1000], unit = (high - low) / 100;
    double total = 0, below = 0, best = 0, cut = -INFINITY;
    for (size_t i = 0; i < n && unit > 0; i++)
        total += log1p((fmin(fmax(means[i], low), high) - low) / unit);
    for (size_t i = 1; i < n && unit > 0; i++) {
        below += log1p((fmin(fmax(means[i - 1], low), high) - low) / unit);
        double gap = (total - below) / (double)(n - i) - below / (double)i;
        double between = (double)i * (double)(n - i) * gap * gap;
        if (means[i] > means[i - 1] && between > best) {
            best = between;
            cut = (means[i - 1] + means[i]) / 2;
        }
    }
    return cut;
}

static vx_status mask_chunk(void *arg, size_t index, size_t worker)
{
    masking *m = arg;
    const vx_store *store = m->store;
    vx_chunk *chunk = &m->chunks[worker];
    vx_seal seal = store->seals[index];
    uint64_t rows = store->header.chunk_rows, n_masked = seal.fates[VX_MASKED];
    vx_step_advance(store->ctx, 1);
    if (vx_seal_fitted(&seal) == 0)
        return VOXCLUST_OK;
    VX_TRY(vx_chunk_read_summary(store, index, chunk));
    VX_TRY(vx_chunk_read_coefficients(store, index, chunk));
    const float *means = chunk->summary + VX_MEAN * rows;
    for (uint64_t r = 0; r < rows; r++) {
        if (!(means[r] < m->cut) || isnan(chunk->coefficients[r]))
            continue;
        uint32_t noise;
        memcpy(&noise, &chunk->summary[VX_NOISE * rows + r], sizeof noise);
        seal.fates[noise & 1 ? VX_INCOMPLETE : VX_COMPLETE]--;
        seal.fates[VX_MASKED]++;
    }
    if (seal.fates[VX_MASKED] == n_masked)
        return VOXCLUST_OK;
    for (size_t j = 0; j < store->header.basis.d; j++) {
        float *column = chunk->coefficients + j * rows;
        for (uint64_t r = 0; r < rows; r++)
            column[r] = means[r] < m->cut ? NAN : column[r];
    }
    return vx_flusher_put(&m->flusher, index, chunk, &seal, NULL);
}

static vx_status run(masking *m, vx_arena *arena)
{
    const vx_store *store = m->store;
    vx_context *ctx = store->ctx;
    vx_arena dry_run = vx_arena_dry_run(ctx);
    vx_chunk_new(&dry_run, &store->header);
    m->sample = VX_NEW(arena, double, 2 * SAMPLE_SIZE);
    size_t n_workers = vx_workers_within(ctx, vx_memory_left(ctx), dry_run.bytes + VX_KIB);
    m->chunks = VX_NEW(arena, vx_chunk, n_workers);
    for (size_t i = 0; m->chunks && i < n_workers; i++)
        m->chunks[i] = vx_chunk_new(arena, &store->header);
    if (!m->chunks || arena->status != VOXCLUST_OK)
        return arena->status;
    VX_TRY(sample_means(m));
    m->cut = choose_cut(m->sample, m->n_sampled);
    if (!isfinite(m->cut)) {
        vx_warn(ctx, "the mean image is flat, so --mask auto leaves every voxel in");
        return VOXCLUST_OK;
    }
    vx_summarise(ctx, "mask", "voxels with a mean below %.6g are left out", m->cut);
    vx_step_begin(ctx, "masking", store->n_chunks);
    vx_flusher_start(&m->flusher, store);
    vx_status status = vx_parallel(ctx, n_workers, store->n_chunks, mask_chunk, m);
    vx_status published = vx_flusher_stop(&m->flusher);
    return status != VOXCLUST_OK ? status : published;
}

vx_status vx_background_mask(const vx_store *store)
{
    vx_arena arena = vx_arena_new(store->ctx);
    vx_status status = run(&(masking){.store = store}, &arena);
    vx_arena_free(&arena);
    return status;
}
