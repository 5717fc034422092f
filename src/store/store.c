#include "store/store.h"

/* At most 4 MiB of coefficients, so that each thread can hold a few chunks in a small budget. */
uint64_t vx_store_chunk_rows(size_t d)
{
    uint64_t rows = 4096;
    while (rows * d * sizeof(float) > 4 * VX_MIB)
        rows /= 2;
    return rows;
}

uint64_t vx_store_shard_start(uint64_t n_chunks, uint64_t i, uint64_t n)
{
    return (uint64_t)((unsigned __int128)n_chunks * i / n);
}

const char *vx_store_remedy(const vx_store *store)
{
    return store->header.fingerprint
               ? "the fit command that made the store will redo only what is damaged"
               : "it came from a pipe, so fit it again with --clobber";
}

void vx_store_close(vx_store *store)
{
    if (store->ctx)
        vx_folder_close(&store->folder);
    vx_arena_free(&store->arena);
    store->ctx = NULL;
}
