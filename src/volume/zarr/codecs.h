/* The steps that lie between the samples of a Zarr chunk and its stored bytes, and undoing them. */
#ifndef VX_VOLUME_ZARR_CODECS_H
#define VX_VOLUME_ZARR_CODECS_H

#include "kernels/kernels.h"
#include "volume/zarr/node.h"

enum { VX_ZARR_MAX_STEPS = 8 };

typedef struct {
    const struct vx_zarr_codec *codec;
    uint64_t unit; /* in bytes: an element of shuffle or delta, or a block of Blosc */
} vx_zarr_step;

typedef struct {
    size_t n_steps;
    vx_zarr_step steps[VX_ZARR_MAX_STEPS]; /* in the writer's order */
    vx_type type;
    bool swapped;   /* the samples are in the other byte order */
    uint64_t bytes; /* of a chunk's samples */
    char names[64]; /* ", blosc lz4", for people */
} vx_zarr_codecs;

/* Adds a codec of version 3, or a filter or compressor of version 2, once the type is set. Fails
 * with its name if we do not have it. */
vx_status vx_zarr_codecs_add(vx_zarr_codecs *codecs, const vx_zarr_node *node, const char *name,
                             const json_t *settings);

/* The stored size that a chunk may reach, and the work space to decode one. */
uint64_t vx_zarr_codecs_bound(const vx_zarr_codecs *codecs);
uint64_t vx_zarr_codecs_work_size(const vx_zarr_codecs *codecs);

/* One thread's. Zero but for `work` at first; release it after the last chunk. */
typedef struct {
    unsigned char *work;
    struct ZSTD_DCtx_s *zstd;
    const char
        *failed; /* the codec that the last chunk did not pass; NULL if only its size is off */
    bool out_of_memory;
} vx_zarr_decoder;

/* The stored chunk is the first `stored` bytes of the work space. Gives the samples, somewhere in
 * that space, or NULL. */
unsigned char *vx_zarr_decode(const vx_zarr_codecs *codecs, vx_zarr_decoder *decoder,
                              size_t stored);
void vx_zarr_decoder_release(vx_zarr_decoder *decoder);

/* CRC-32C, carried on from that of the bytes before, or from 0. At most 2 GiB at a time. */
uint32_t vx_zarr_crc32c(uint32_t crc, unsigned char *data, size_t size);

/* An unsigned integer of up to 8 bytes. */
static inline uint64_t vx_zarr_integer(const unsigned char *bytes, size_t size, bool big_endian)
{
    uint64_t value = 0;
    for (size_t b = 0; b < size; b++)
        value = value << 8 | bytes[big_endian ? b : size - 1 - b];
    return value;
}

/* The reverse, which keeps the low bytes. */
static inline void vx_zarr_put_integer(unsigned char *bytes, size_t size, bool big_endian,
                                       uint64_t value)
{
    for (size_t b = 0; b < size; b++, value >>= 8)
        bytes[big_endian ? size - 1 - b : b] = (unsigned char)value;
}

#endif
