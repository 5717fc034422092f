/* What the metadata of a Zarr array says of how it is stored, in one form for versions 2 and 3. */
#ifndef VX_VOLUME_ZARR_ARRAY_H
#define VX_VOLUME_ZARR_ARRAY_H

#include "volume/readers/grid.h"
#include "volume/zarr/codecs.h"

#define VX_ZARR_MAX_CHUNK (2 * VX_GIB - VX_MIB)  /* bytes; the codecs count them in an int */
#define VX_ZARR_MAX_FILES ((uint64_t)1 << 26)    /* of one channel */
#define VX_ZARR_MAX_IN_SHARD ((uint64_t)1 << 24) /* chunks */

/* A shard is a file of many chunks, with an index of their offsets and sizes. */
typedef struct {
    uint64_t n_chunks;             /* 0 if the array has no shards */
    uint64_t strides[VX_MAX_RANK]; /* in entries */
    bool at_start, big_endian, has_checksum;
} vx_zarr_index;

typedef struct {
    size_t rank;
    vx_grid_axis axes[VX_MAX_RANK];
    uint64_t file_edges[VX_MAX_RANK]; /* of a shard, or else those of a chunk */
    bool has_prefix;                  /* the names of the files begin with "c" */
    char separator;
    vx_zarr_index index;
    vx_zarr_codecs codecs;
    unsigned char fill[sizeof(uint64_t)]; /* a stored sample */
} vx_zarr_array;

vx_status vx_zarr_array_read(const vx_zarr_node *node, vx_zarr_array *array);

#endif
