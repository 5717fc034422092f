/* Opening a store for reading, and describing it to the user. */
#ifndef VX_STORE_OPEN_H
#define VX_STORE_OPEN_H

#include "store/store.h"

/* Opens a finished store and checks its seals. Close it even if that fails. */
vx_status vx_store_open(vx_context *ctx, const char *path, vx_store *store);

/* Opens a store in any state, finished or not, and reads only its header. */
vx_status vx_store_open_header(vx_context *ctx, const char *path, vx_store *store);

/* After vx_store_open_header: reads the seals, and fails unless the fit was finished. */
vx_status vx_store_require_finished(vx_store *store);

/* Reads the seals, and fails unless every chunk has one. The store need not be marked complete. */
vx_status vx_store_read_seals(vx_store *store);

/* Adds lines to the summary: the shape, the basis and, once the seals are read, the voxels. */
void vx_store_summarise(const vx_store *store);

/* The bytes in its files. */
uint64_t vx_store_bytes(const vx_store *store);

#endif
