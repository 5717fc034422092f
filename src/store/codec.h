/* The files of a Zarr array of 4-byte items: byte shuffle, then CRC-32, then LZ4. */
#ifndef VX_STORE_CODEC_H
#define VX_STORE_CODEC_H

#include "io/json.h"

typedef struct {
    unsigned char *shuffled, *packed;
    size_t size; /* of what is in `packed` */
} vx_codec;

/* For up to n items. */
vx_codec vx_codec_new(vx_arena *arena, uint64_t n);

/* Encodes n items into `packed`, and gives the CRC-32 of that. The second takes LZ4's acceleration,
 * which is otherwise 1. */
uint32_t vx_codec_pack(const vx_context *ctx, vx_codec *codec, const void *items, size_t n);
uint32_t vx_codec_pack_fast(const vx_context *ctx, vx_codec *codec, const void *items, size_t n,
                            int acceleration);

/* Reads a file of n items into `packed`, and continues the CRC-32 in `crc` over it. If it is not
 * there or cannot be such a file, `problem` says so; otherwise that is left alone. */
vx_status vx_codec_load(vx_context *ctx, vx_codec *codec, const vx_folder *folder, const char *name,
                        size_t n, uint32_t *crc, const char **problem);

/* Decodes what was loaded. The checksum within is checked only on request, since the one over
 * the file covers it. */
bool vx_codec_unpack(const vx_context *ctx, vx_codec *codec, void *items, size_t n, bool check);

/* The .zarray of such an array; with 0 columns it has one dimension. `dtype` is "<f4", "<u4" or,
 * as two items each, "<f8". */
json_t *vx_codec_describe(const char *dtype, uint64_t rows, uint64_t chunk_rows, uint64_t columns);

#endif
