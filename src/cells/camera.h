/* The camera's noise and dark level, from the means and noises that a store holds. */
#ifndef VX_CELLS_CAMERA_H
#define VX_CELLS_CAMERA_H

#include "cells/cells.h"
#include "store/store.h"

uint64_t vx_camera_memory(vx_context *ctx, const vx_store_header *header);

/* Sets `noise`, which is positive, and `dark`. */
vx_status vx_camera_measure(const vx_store *store, vx_calibration *calibration);

#endif
