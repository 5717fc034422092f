/* Undoing HDF5's usual filters ourselves, because HDF5 does it on one core at a time. */
#ifndef VX_VOLUME_READERS_FILTERS_H
#define VX_VOLUME_READERS_FILTERS_H

#include "volume/readers/h5.h"

/* Each has its bit in a chunk's mask of skipped filters, or 0 if the dataset does not use it. */
typedef struct {
    uint32_t shuffle, deflate, fletcher32;
    bool foreign; /* only HDF5 can undo this pipeline */
    char names[96];
} vx_filters;

/* Reads a dataset's pipeline. Fails if a filter is not installed. */
vx_status vx_filters_read(const vx_volume *volume, hid_t properties, vx_filters *filters);

/* The stored size that a chunk of `bytes` may reach, and the work space to undo its filters. */
uint64_t vx_filters_bound(uint64_t bytes);
uint64_t vx_filters_work_size(uint64_t bytes);

/* The stored chunk is the first `stored` bytes of `work`. Gives the samples, or NULL if the chunk
 * is not as it should be. They are at `place` if that is given and costs no copy, or else in
 * `work`. */
const unsigned char *vx_filters_undo(const vx_filters *filters, uint32_t skipped,
                                     size_t sample_size, size_t bytes, unsigned char *work,
                                     size_t stored, unsigned char *place);

#endif
