/* Each point's cluster and distance, kept between passes in a scratch file. */
#ifndef VX_CLUSTER_LEDGER_H
#define VX_CLUSTER_LEDGER_H

#include "base/select.h"
#include "cluster/blocks.h"

/* The entries of one block. */
typedef struct {
    float *distance; /* by which points are trimmed, and never negative */
    uint32_t *label;
    float *squares;    /* the squared distance to the centre; for k-means, `distance` itself */
    float *confidence; /* the label's posterior probability; NULL for k-means */
} vx_ledger_page;

vx_ledger_page vx_ledger_page_new(vx_arena *arena, size_t n, bool for_mixture);

/* What the file takes for each point. */
static inline uint64_t vx_ledger_entry_size(bool for_mixture)
{
    return (for_mixture ? 4 : 2) * sizeof(float);
}

typedef struct {
    vx_blocks *blocks;
    bool for_mixture;
    vx_file file;
    vx_ledger_page *pages; /* one for each worker */
    vx_cut *cuts;          /* for each stripe, with its share of the ties */
} vx_ledger;

vx_ledger vx_ledger_new(vx_arena *arena, vx_blocks *blocks, bool for_mixture);
vx_status vx_ledger_open(vx_ledger *ledger, const vx_folder *folder);
void vx_ledger_close(vx_ledger *ledger);

/* Between the file and the worker's page. */
vx_status vx_ledger_write(const vx_ledger *ledger, uint64_t block, size_t worker);
vx_status vx_ledger_read(const vx_ledger *ledger, uint64_t block, size_t worker);

/* What vx_ledger_cut gathers from one stripe. */
enum { VX_LEDGER_RESULT_SIZE = sizeof(vx_selector) };

/* Finds the cut that keeps the `count` nearest points of the whole store. Among equal distances,
 * the first voxels are kept. */
vx_status vx_ledger_cut(vx_ledger *ledger, uint64_t count);

/* For vx_cut_keeps, which must then see the stripe's points in order, once. */
static inline vx_cut *vx_ledger_cut_of(const vx_ledger *ledger, uint64_t block)
{
    return &ledger->cuts[block / ledger->blocks->stripe_blocks];
}

#endif
