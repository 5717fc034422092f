/* Reading model.json and the sweep beside it. Nothing in them is trusted. */
#ifndef VX_REPORT_SAVED_H
#define VX_REPORT_SAVED_H

#include "cluster/saved.h"
#include "store/store.h"

/* `path` is the file, or the folder of results that holds it. Close it even on failure. */
vx_status vx_saved_read(vx_context *ctx, const char *path, vx_saved *saved);

/* Only parses the file, which may be too large for vx_json_get, and charges `owner` for the result.
 * Leaves `json` alone, or sets it to NULL, if that fails or the file is not JSON. */
vx_status vx_saved_parse(vx_arena *owner, const char *path, json_t **json);

/* Adds the models of every k. */
vx_status vx_saved_read_sweep(vx_saved *saved);

/* Fails unless the store's coefficients mean what the model's do. */
vx_status vx_saved_require_basis(const vx_saved *saved, const vx_store *store);

/* Fails unless this is the very store that the model's results describe. */
vx_status vx_saved_require_store(const vx_saved *saved, const vx_store *store);

/* All zeros needs no closing, but may have it. */
void vx_saved_close(vx_saved *saved);

#endif
