/* Holding all of a store's files against their seals. */
#ifndef VX_STORE_VERIFY_H
#define VX_STORE_VERIFY_H

#include "store/store.h"

/* Inspects each chunk c with suspect[c] set, and clears that if the chunk is there and sound. */
vx_status vx_store_survey(const vx_store *store, bool *suspect);

/* Warns of each damaged chunk, and fails unless the store is finished and whole. */
vx_status vx_store_verify(vx_context *ctx, const char *path);

#endif
