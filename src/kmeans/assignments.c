#include "kmeans/assignments.h"

#include <math.h>

vx_assigned vx_assigned_new(vx_arena *arena, size_t n, bool has_posteriors)
{
    vx_assigned assigned = {.distance = VX_NEW(arena, float, n)};
    assigned.label = VX_NEW(arena, uint32_t, n);
    assigned.squares = has_posteriors ? VX_NEW(arena, float, n) : assigned.distance;
    assigned.confidence = has_posteriors ? VX_NEW(arena, float, n) : NULL;
    return assigned;
}

vx_assignments vx_assignments_new(vx_arena *arena, vx_blocks *blocks, bool has_posteriors)
{
    size_t rows = blocks->store->header.chunk_rows;
    vx_assignments assignments = {
        .blocks = blocks, .has_posteriors = has_posteriors, .file = VX_NO_FILE};
    assignments.cuts = VX_NEW(arena, vx_cut, blocks->n_stripes);
    assignments.buffers = VX_NEW(arena, vx_assigned, blocks->n_workers);
    for (size_t w = 0; w < blocks->n_workers; w++) {
        vx_assigned assigned = vx_assigned_new(arena, rows, has_posteriors);
        if (assignments.buffers)
            assignments.buffers[w] = assigned;
    }
    return assignments;
}

/* A block's columns follow one another. */
static uint64_t place(const vx_assignments *assignments, uint64_t block)
{
    return assignments->blocks->starts[block] *
           vx_assignments_entry_size(assignments->has_posteriors);
}

vx_status vx_assignments_open(vx_assignments *assignments, const vx_folder *folder)
{
    const vx_blocks *blocks = assignments->blocks;
    return vx_folder_scratch(blocks->ctx, folder, place(assignments, blocks->store->n_chunks),
                             &assignments->file);
}

void vx_assignments_close(vx_assignments *assignments)
{
    vx_file_close(&assignments->file);
}

static vx_status transfer(const vx_assignments *assignments, uint64_t block, size_t worker,
                          size_t n_columns, bool writes)
{
    vx_context *ctx = assignments->blocks->ctx;
    const vx_assigned *assigned = &assignments->buffers[worker];
    void *const columns[] = {assigned->distance, assigned->label, assigned->squares,
                             assigned->confidence};
    size_t size = vx_block_size(assignments->blocks, block) * sizeof(float);
    for (size_t i = 0; i < vx_min(n_columns, VX_COUNT(columns)); i++) {
        uint64_t at = place(assignments, block) + i * size;
        VX_TRY(writes ? vx_file_write(ctx, assignments->file, columns[i], size, at)
                      : vx_file_read(ctx, assignments->file, columns[i], size, at));
    }
    return VOXCLUST_OK;
}

static size_t count_columns(const vx_assignments *assignments)
{
    return vx_assignments_entry_size(assignments->has_posteriors) / sizeof(float);
}

vx_status vx_assignments_write(const vx_assignments *assignments, uint64_t block, size_t worker)
{
    return transfer(assignments, block, worker, count_columns(assignments), true);
}

vx_status vx_assignments_read(const vx_assignments *assignments, uint64_t block, size_t worker)
{
    return transfer(assignments, block, worker, count_columns(assignments), false);
}

static vx_status read_distances(const vx_assignments *assignments, uint64_t block, size_t worker)
{
    return transfer(assignments, block, worker, 1, false);
}

typedef struct {
    vx_assignments *assignments;
    vx_selector selector;
} cutting;

static vx_status count_block(void *arg, uint64_t block, size_t worker, void *result)
{
    const cutting *job = arg;
    vx_selector *part = result;
    part->prefix = job->selector.prefix;
    part->shift = job->selector.shift;
    VX_TRY(read_distances(job->assignments, block, worker));
    vx_selector_add(part, job->assignments->buffers[worker].distance,
                    vx_block_size(job->assignments->blocks, block));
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
    const float *distance = job->assignments->buffers[worker].distance;
    size_t n = vx_block_size(job->assignments->blocks, block), ties = 0;
    VX_TRY(read_distances(job->assignments, block, worker));
    for (size_t i = 0; i < n; i++)
        ties += distance[i] == job->selector.cut.value;
    *(uint64_t *)result += ties;
    return VOXCLUST_OK;
}

static vx_status share_ties(void *arg, size_t stripe, const void *result)
{
    cutting *job = arg;
    vx_cut *left = &job->selector.cut;
    job->assignments->cuts[stripe] =
        (vx_cut){left->value, vx_min(left->ties, *(const uint64_t *)result)};
    left->ties -= job->assignments->cuts[stripe].ties;
    return VOXCLUST_OK;
}

vx_status vx_assignments_cut(vx_assignments *assignments, uint64_t count)
{
    vx_blocks *blocks = assignments->blocks;
    if (count == blocks->starts[blocks->store->n_chunks]) {
        for (size_t stripe = 0; stripe < blocks->n_stripes; stripe++)
            assignments->cuts[stripe] = (vx_cut){INFINITY, 0};
        return VOXCLUST_OK;
    }
    cutting job = {.assignments = assignments};
    vx_selector_begin(&job.selector, count);
    do
        VX_TRY(vx_blocks_pass(
            blocks, &(vx_pass){NULL, sizeof(vx_selector), &job, count_block, merge_counts}));
    while (vx_selector_next(&job.selector));
    return vx_blocks_pass(blocks, &(vx_pass){NULL, sizeof(uint64_t), &job, count_ties, share_ties});
}
