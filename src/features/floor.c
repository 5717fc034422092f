#include "features/floor.h"

#include <float.h>
#include <math.h>

#include "base/select.h"

/* The floor is this share of the brightness that one voxel in BRIGHT_RANK exceeds. */
#define FLOOR_SHARE 0.05
#define BRIGHT_RANK 100

typedef struct {
    vx_blocks *blocks;
    double offset;
    vx_selector selector;
} ranking;

static vx_status count_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const ranking *job = arg;
    const vx_store *store = job->blocks->store;
    vx_chunk *chunk = &job->blocks->readers[worker].chunk;
    vx_selector *part = result;
    part->prefix = job->selector.prefix;
    part->shift = job->selector.shift;
    VX_TRY(vx_chunk_read_summary(store, block, chunk));
    float *mean = chunk->summary + VX_MEAN * store->header.chunk_rows;
    /* A voxel that is constant, as a saturated one is, has a mean but no coefficients. */
    size_t n_means = 0;
    for (size_t row = 0; row < vx_store_rows(store, block); row++)
        n_means += isnan(mean[row]) ? 0 : 1;
    bool only_fitted = n_means == vx_block_size(job->blocks, block);
    if (!only_fitted)
        VX_TRY(vx_chunk_read_coefficients(store, block, chunk));
    for (size_t row = 0; row < vx_store_rows(store, block); row++) {
        bool counts = mean[row] > job->offset && (only_fitted || !isnan(chunk->coefficients[row]));
        mean[row] = counts ? (float)(mean[row] - job->offset) : -1;
    }
    vx_selector_add(part, mean, vx_store_rows(store, block));
    return VOXCLUST_OK;
}

static vx_status merge_counts(void *arg, size_t stripe, const void *result)
{
    vx_selector *whole = &((ranking *)arg)->selector;
    (void)stripe;
    for (size_t bin = 0; bin < VX_COUNT(whole->histogram); bin++)
        whole->histogram[bin] += ((const vx_selector *)result)->histogram[bin];
    return VOXCLUST_OK;
}

vx_status vx_floor_measure(vx_blocks *blocks, double offset, double *floor)
{
    ranking job = {.blocks = blocks, .offset = offset};
    const vx_pass pass = {NULL, sizeof(vx_selector), &job, count_block, merge_counts};
    vx_selector_begin(&job.selector, 1);
    VX_TRY(vx_blocks_pass(blocks, &pass));
    uint64_t n_lit = 0;
    for (size_t bin = 0; bin < VX_COUNT(job.selector.histogram); bin++)
        n_lit += job.selector.histogram[bin];
    if (n_lit == 0)
        return VX_BAD_INPUT(blocks->ctx,
                            "no voxel of %s is brighter than the --offset of %g, so "
                            "there is no F for dF/F",
                            blocks->store->folder.path.text, job.offset);
    job.selector.cut.ties = n_lit - n_lit / BRIGHT_RANK;
    while (vx_selector_next(&job.selector))
        VX_TRY(vx_blocks_pass(blocks, &pass));
    *floor = fmax(FLOOR_SHARE * job.selector.cut.value, FLT_MIN);
    return VOXCLUST_OK;
}
