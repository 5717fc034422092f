#include "cluster/refine.h"

#include <string.h>

#include "cluster/tclust.h"

typedef struct {
    vx_ledger *ledger;
    const float *centres;
    size_t k;
    bool trims; /* so that points can be tallied only in a second pass */
    vx_tally tally;
} stepping;

static void add_points(const stepping *job, vx_points points, uint64_t block, size_t worker,
                       vx_tally tally)
{
    const vx_blocks *blocks = job->ledger->blocks;
    const vx_kernels *kernels = blocks->ctx->kernels;
    const vx_ledger_page *page = &job->ledger->pages[worker];
    float *rows = blocks->readers[worker].panel;
    vx_cut *cut = vx_ledger_cut_of(job->ledger, block);
    for (size_t i = 0; i < points.n; i++) {
        size_t c = page->label[i];
        if (i % VX_LANES == 0)
            kernels->transpose(vx_point(points, i), points.d, rows);
        tally.sizes[c]++;
        if (job->trims && !vx_cut_keeps(cut, page->distance[i]))
            continue;
        tally.kept[c]++;
        tally.squares[c] += page->distance[i];
        kernels->accumulate(tally.sums + c * points.d, rows + i % VX_LANES * points.d, points.d);
    }
}

static vx_status assign_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const stepping *job = arg;
    vx_blocks *blocks = job->ledger->blocks;
    const vx_ledger_page *page = &job->ledger->pages[worker];
    vx_points points;
    VX_TRY(vx_blocks_get(blocks, block, worker, &points));
    vx_assign(blocks->ctx->kernels, points, job->centres, job->k, page->distance, page->label);
    if (!job->trims)
        add_points(job, points, block, worker, vx_tally_in(result, job->k, points.d));
    return vx_ledger_write(job->ledger, block, worker);
}

static vx_status tally_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const stepping *job = arg;
    vx_points points;
    VX_TRY(vx_blocks_get(job->ledger->blocks, block, worker, &points));
    VX_TRY(vx_ledger_read(job->ledger, block, worker));
    add_points(job, points, block, worker, vx_tally_in(result, job->k, points.d));
    return VOXCLUST_OK;
}

static vx_status merge_tally(void *arg, size_t stripe, const void *result)
{
    const stepping *job = arg;
    size_t n = vx_tally_size(job->k, job->ledger->blocks->d) / sizeof(double);
    (void)stripe;
    for (size_t i = 0; i < n; i++)
        job->tally.sums[i] += ((const double *)result)[i];
    return VOXCLUST_OK;
}

vx_status vx_refine_step(vx_ledger *ledger, const char *step, const float *centres, size_t k,
                         double alpha, vx_tally tally)
{
    vx_blocks *blocks = ledger->blocks;
    uint64_t n = blocks->starts[blocks->store->n_chunks], n_kept = vx_kept_count(n, alpha);
    size_t size = vx_tally_size(k, blocks->d);
    stepping job = {ledger, centres, k, n_kept < n, tally};
    memset(tally.sums, 0, size);
    if (!job.trims)
        return vx_blocks_pass(blocks, &(vx_pass){step, size, &job, assign_block, merge_tally});
    VX_TRY(vx_blocks_pass(blocks, &(vx_pass){step, 0, &job, assign_block, NULL}));
    VX_TRY(vx_ledger_cut(ledger, n_kept));
    return vx_blocks_pass(blocks, &(vx_pass){step, size, &job, tally_block, merge_tally});
}
