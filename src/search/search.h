/* Finding good k-means centres for every k, on a random sample in memory. */
#ifndef VX_SEARCH_SEARCH_H
#define VX_SEARCH_SEARCH_H

#include "base/mapreduce.h"
#include "io/checkpoint.h"
#include "search/choice.h"
#include "search/contrast.h"
#include "search/moves.h"

typedef struct {
    vx_tclust tclust;
    vx_contrast contrast;
    vx_moves moves;
    vx_pruning pruning;
    float *trial, *parent; /* centres */
} vx_searcher;

typedef struct {
    vx_context *ctx;
    bool paper; /* the paper's starts and contrast, in place of ours */
    double alpha;
    size_t starts; /* for each k */
    uint64_t seed;
    const vx_metric *metric;
    vx_points sample;
    vx_sweep *sweep;
    vx_checkpoint *checkpoint;
    size_t n_workers;
    bool is_frugal;  /* finds the same, but slower and in less memory */
    bool is_on_disk; /* the centres of `next` */
    bool polishes_by_contrast;
    vx_searcher *workers;
    vx_result_buffer buffer;
    vx_sweep next;    /* what the present round makes of the sweep */
    bool *is_changed; /* by k: whether `next` has centres for it */
} vx_search;

/* Takes the work space for a search whose other members are set. The caller opens and closes the
 * centres of `next`. */
void vx_search_allocate(vx_arena *arena, vx_search *search);

/* Fills the sweep. Under the paper's settings the contrasts are left to be computed on the store.
 */
vx_status vx_search_run(vx_search *search);

#endif
