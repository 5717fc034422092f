#include "cluster/ledger.h"

#include <math.h>

vx_ledger_page vx_ledger_page_new(vx_arena *arena, size_t n, bool for_mixture)
{
    vx_ledger_page page = {.distance = VX_NEW(arena, float, n)};
    page.label = VX_NEW(arena, uint32_t, n);
    page.squares = for_mixture ? VX_NEW(arena, float, n) : page.distance;
    page.confidence = for_mixture ? VX_NEW(arena, float, n) : NULL;
    return page;
}

vx_ledger vx_ledger_new(vx_arena *arena, vx_blocks *blocks, bool for_mixture)
{
    size_t rows = blocks->store->header.chunk_rows;
    vx_ledger ledger = {.blocks = blocks, .for_mixture = for_mixture, .file = VX_NO_FILE};
    ledger.cuts = VX_NEW(arena, vx_cut, blocks->n_stripes);
    ledger.pages = VX_NEW(arena, vx_ledger_page, blocks->n_workers);
    for (size_t w = 0; w < blocks->n_workers; w++) {
        vx_ledger_page page = vx_ledger_page_new(arena, rows, for_mixture);
        if (ledger.pages)
            ledger.pages[w] = page;
    }
    return ledger;
}

/* A block's columns follow one another. */
static uint64_t place(const vx_ledger *ledger, uint64_t block)
{
    return ledger->blocks->starts[block] * vx_ledger_entry_size(ledger->for_mixture);
}

vx_status vx_ledger_open(vx_ledger *ledger, const vx_folder *folder)
{
    const vx_blocks *blocks = ledger->blocks;
    return vx_folder_scratch(blocks->ctx, folder, place(ledger, blocks->store->n_chunks),
                             &ledger->file);
}

void vx_ledger_close(vx_ledger *ledger)
{
    vx_file_close(&ledger->file);
}

static vx_status transfer(const vx_ledger *ledger, uint64_t block, size_t worker, size_t n_columns,
                          bool writes)
{
    vx_context *ctx = ledger->blocks->ctx;
    const vx_ledger_page *page = &ledger->pages[worker];
    void *const columns[] = {page->distance, page->label, page->squares, page->confidence};
    size_t size = vx_block_size(ledger->blocks, block) * sizeof(float);
    for (size_t i = 0; i < vx_min(n_columns, VX_COUNT(columns)); i++) {
        uint64_t at = place(ledger, block) + i * size;
        VX_TRY(writes ? vx_file_write(ctx, ledger->file, columns[i], size, at)
                      : vx_file_read(ctx, ledger->file, columns[i], size, at));
    }
    return VOXCLUST_OK;
}

static size_t count_columns(const vx_ledger *ledger)
{
    return vx_ledger_entry_size(ledger->for_mixture) / sizeof(float);
}

vx_status vx_ledger_write(const vx_ledger *ledger, uint64_t block, size_t worker)
{
    return transfer(ledger, block, worker, count_columns(ledger), true);
}

vx_status vx_ledger_read(const vx_ledger *ledger, uint64_t block, size_t worker)
{
    return transfer(ledger, block, worker, count_columns(ledger), false);
}

static vx_status read_distances(const vx_ledger *ledger, uint64_t block, size_t worker)
{
    return transfer(ledger, block, worker, 1, false);
}

typedef struct {
    vx_ledger *ledger;
    vx_selector selector;
} cutting;

static vx_status count_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const cutting *job = arg;
    vx_selector *part = result;
    part->prefix = job->selector.prefix;
    part->shift = job->selector.shift;
    VX_TRY(read_distances(job->ledger, block, worker));
    vx_selector_add(part, job->ledger->pages[worker].distance,
                    vx_block_size(job->ledger->blocks, block));
    return VOXCLUST_OK;
}

static vx_status merge_counts(void *arg, size_t stripe, const void *result)
{
    cutting *job = arg;
    const vx_selector *part = result;
    (void)stripe;
    for (size_t bin = 0; bin < VX_COUNT(part->histogram); bin++)
        job->selector.histogram[bin] += part->histogram[bin];
    return VOXCLUST_OK;
}

static vx_status count_ties(void *arg, uint64_t block, size_t worker, void *result)
{
    const cutting *job = arg;
    const float *distance = job->ledger->pages[worker].distance;
    size_t n = vx_block_size(job->ledger->blocks, block), ties = 0;
    VX_TRY(read_distances(job->ledger, block, worker));
    for (size_t i = 0; i < n; i++)
        ties += distance[i] == job->selector.cut.value;
    *(uint64_t *)result += ties;
    return VOXCLUST_OK;
}

static vx_status share_ties(void *arg, size_t stripe, const void *result)
{
    cutting *job = arg;
    vx_cut *left = &job->selector.cut;
    job->ledger->cuts[stripe] =
        (vx_cut){left->value, vx_min(left->ties, *(const uint64_t *)result)};
    left->ties -= job->ledger->cuts[stripe].ties;
    return VOXCLUST_OK;
}

vx_status vx_ledger_cut(vx_ledger *ledger, uint64_t count)
{
    vx_blocks *blocks = ledger->blocks;
    if (count == blocks->starts[blocks->store->n_chunks]) {
        for (size_t stripe = 0; stripe < blocks->n_stripes; stripe++)
            ledger->cuts[stripe] = (vx_cut){INFINITY, 0};
        return VOXCLUST_OK;
    }
    cutting job = {.ledger = ledger};
    vx_selector_begin(&job.selector, count);
    do
        VX_TRY(vx_blocks_pass(
            blocks, &(vx_pass){NULL, sizeof(vx_selector), &job, count_block, merge_counts}));
    while (vx_selector_next(&job.selector));
    return vx_blocks_pass(blocks, &(vx_pass){NULL, sizeof(uint64_t), &job, count_ties, share_ties});
}
