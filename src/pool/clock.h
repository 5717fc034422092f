/* The clock that pooled recordings share, and bringing cells onto it.
 *
 * It covers the time that all recordings have, at the frames of the one that has most there. Its
 * knots are as far apart as those of the coarsest. */
#ifndef VX_POOL_CLOCK_H
#define VX_POOL_CLOCK_H

#include "pool/recording.h"

typedef struct {
    size_t source;          /* the recording whose frames it has */
    vx_store_header header; /* only of those frames */
} vx_clock;

vx_status vx_clock_choose(vx_context *ctx, const vx_recording *recordings, size_t n,
                          vx_clock *clock);

/* What the next function takes, with the cells that it gives. */
uint64_t vx_cells_retime_memory(vx_context *ctx, const vx_recording *recording, size_t d,
                                size_t n_frames);

/* The same cells in another basis, each still in units of its own noise, and without their map.
 * The basis must outlive them. Close them even on failure. */
vx_status vx_cells_retime(const vx_cells *cells, const vx_trace_basis *basis, vx_cells *retimed);

#endif
