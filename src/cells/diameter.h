/* Measuring how wide the cells are, on the clearest ones in a few boxes of the store. */
#ifndef VX_CELLS_DIAMETER_H
#define VX_CELLS_DIAMETER_H

#include "cells/cells.h"
#include "store/store.h"

/* What that takes with one thread. It uses more if there is more. */
uint64_t vx_diameter_memory(vx_context *ctx, const vx_store *store, const vx_trace_basis *basis);

/* Sets `diameter`, `is_assumed` and `is_resolved`. `least_noise` is as for vx_tiles_load. */
vx_status vx_diameter_measure(const vx_store *store, const vx_trace_basis *basis, float least_noise,
                              vx_calibration *calibration);

#endif
