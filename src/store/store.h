/* The coefficient store: a Zarr v2 group, described in voxclust-store(5).
 *
 * Voxels are stored in chunks. A chunk is a file of each array, and last a seal, which names the
 * store and the chunk and holds the checksums of the other files. */
#ifndef VX_STORE_STORE_H
#define VX_STORE_STORE_H

#include "basis/basis.h"
#include "volume/geometry.h"

enum { VX_STORE_VERSION = 1, VX_MAX_SERIES = 16 };

/* What became of a voxel. Only the first two kinds have coefficients. */
typedef enum {
    VX_COMPLETE,
    VX_INCOMPLETE, /* fitted without some of its samples */
    VX_CONSTANT,
    VX_MASKED,
    VX_UNUSABLE, /* too few samples, or values too large */
    VX_N_FATES
} vx_fate;

typedef struct {
    uint32_t index, store_id;
    uint32_t coefficients_crc, summary_crc, series_crc; /* of the files */
    uint32_t fates[VX_N_FATES];
} vx_seal;

/* What a store holds. Two runs with equal headers write equal chunks. */
typedef struct {
    vx_geometry geometry;
    vx_basis_spec basis;
    uint64_t first_frame, n_recorded; /* where the fitted frames start among the input's */
    bool exact;
    bool keeps_zeros; /* none was taken for a hole */
    bool imputed;     /* missing samples were filled in; such stores are read, and not written */
    uint64_t chunk_rows;
    size_t n_series; /* voxels whose raw series is kept, in rising order */
    uint64_t series_voxels[VX_MAX_SERIES];
    const char *format;   /* of the input */
    const char *history;  /* of the input; may be NULL */
    uint64_t fingerprint; /* of the input; 0 for a pipe */
    uint64_t selection;   /* a hash of the mask, region and frames chosen; 0 for all */
} vx_store_header;

typedef struct vx_store {
    vx_context *ctx;
    vx_arena arena;
    vx_folder folder;
    vx_store_header header;
    uint64_t n_voxels, n_chunks;
    uint32_t id; /* a checksum of the header */
    /* LZ4's, for the coefficients. A store keeps the one it was begun with, so that a chunk which
     * is made again has the same checksum, and the store's models still know it. */
    int acceleration;
    bool complete;
    bool is_unlisted;  /* it may be from release 1.0, which did not list missing samples */
    uint64_t n_shards; /* if unfinished and begun by shards */

    /* If set, the store has no files, and this fills those arrays of a chunk that are not NULL. */
    void (*supply)(const struct vx_store *store, uint64_t index, float *coefficients,
                   float *summary);

    /* Set by vx_store_read_seals. */
    vx_seal *seals;
    uint64_t fates[VX_N_FATES];
    uint32_t digest; /* a checksum of all the seals, which identifies the contents */
} vx_store;

static inline uint64_t vx_seal_fitted(const vx_seal *seal)
{
    return (uint64_t)seal->fates[VX_COMPLETE] + seal->fates[VX_INCOMPLETE];
}

static inline uint64_t vx_store_fitted(const vx_store *store)
{
    return store->fates[VX_COMPLETE] + store->fates[VX_INCOMPLETE];
}

/* The voxels in a chunk; the last one is padded. */
static inline uint64_t vx_store_rows(const vx_store *store, uint64_t chunk)
{
    return vx_min(store->header.chunk_rows, store->n_voxels - chunk * store->header.chunk_rows);
}

/* The chunk size for new stores: a multiple of VX_LANES. */
uint64_t vx_store_chunk_rows(size_t d);

/* The first chunk of shard i, from 0, of n; i = n gives the end. */
uint64_t vx_store_shard_start(uint64_t n_chunks, uint64_t i, uint64_t n);

/* What to do about damage, to end a message. */
const char *vx_store_remedy(const vx_store *store);

void vx_store_close(vx_store *store);

#endif
