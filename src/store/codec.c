#include "store/codec.h"

#include <isa-l/crc.h>
#include <lz4.h>
#include <string.h>

#include "kernels/kernels.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the store is little-endian, and is written without conversion"
#endif

/* Each stage puts one word before its data: the CRC-32, then the size before compression. */
enum { ITEM = 4, WORD = 4 };

static size_t packed_bound(size_t n)
{
    return WORD + LZ4_COMPRESSBOUND(WORD + ITEM * n);
}

vx_codec vx_codec_new(vx_arena *arena, uint64_t n)
{
    vx_codec codec = {0};
    codec.shuffled = VX_NEW(arena, unsigned char, WORD + ITEM * n);
    codec.packed = VX_NEW(arena, unsigned char, packed_bound(n));
    return codec;
}

uint32_t vx_codec_pack(const vx_context *ctx, vx_codec *codec, const void *items, size_t n)
{
    return vx_codec_pack_fast(ctx, codec, items, n, 1);
}

uint32_t vx_codec_pack_fast(const vx_context *ctx, vx_codec *codec, const void *items, size_t n,
                            int acceleration)
{
    ctx->kernels->shuffle(items, n, codec->shuffled + WORD);
    uint32_t crc = crc32_gzip_refl(0, codec->shuffled + WORD, ITEM * n);
    uint32_t size = (uint32_t)(WORD + ITEM * n);
    memcpy(codec->shuffled, &crc, WORD);
    memcpy(codec->packed, &size, WORD);
    codec->size = WORD + (size_t)LZ4_compress_fast((const char *)codec->shuffled,
                                                   (char *)codec->packed + WORD, (int)size,
                                                   (int)(packed_bound(n) - WORD), acceleration);
    return crc32_gzip_refl(0, codec->packed, codec->size);
}

vx_status vx_codec_load(vx_context *ctx, vx_codec *codec, const vx_folder *folder, const char *name,
                        size_t n, uint32_t *crc, const char **problem)
{
    uint64_t size;
    codec->size = 0;
    VX_TRY(vx_folder_get(ctx, folder, name, codec->packed, packed_bound(n), &size));
    if (size == UINT64_MAX)
        *problem = "is missing";
    else if (size <= WORD || size > packed_bound(n))
        *problem = "has the wrong size";
    else
        *crc = crc32_gzip_refl(*crc, codec->packed, codec->size = size);
    return VOXCLUST_OK;
}

bool vx_codec_unpack(const vx_context *ctx, vx_codec *codec, void *items, size_t n, bool check)
{
    uint32_t size = (uint32_t)(WORD + ITEM * n);
    if (codec->size <= WORD || memcmp(codec->packed, &size, WORD) != 0 ||
        LZ4_decompress_safe((const char *)codec->packed + WORD, (char *)codec->shuffled,
                            (int)(codec->size - WORD), (int)size) != (int)size)
        return false;
    if (check) {
        uint32_t crc = crc32_gzip_refl(0, codec->shuffled + WORD, ITEM * n);
        if (memcmp(codec->shuffled, &crc, WORD) != 0)
            return false;
    }
    ctx->kernels->unshuffle(codec->shuffled + WORD, n, items);
    return true;
}

static json_t *pair(uint64_t rows, uint64_t columns)
{
    return columns ? json_pack("[II]", (json_int_t)rows, (json_int_t)columns)
                   : json_pack("[I]", (json_int_t)rows);
}

json_t *vx_codec_describe(const char *dtype, uint64_t rows, uint64_t chunk_rows, uint64_t columns)
{
    return json_pack("{si so so ss ss so s[{ss si} {ss}] s{ss si}}", "zarr_format", 2, "shape",
                     pair(rows, columns), "chunks", pair(chunk_rows, columns), "dtype", dtype,
                     "order", "F", "fill_value", dtype[1] == 'f' ? json_string("NaN") : json_null(),
                     "filters", "id", "shuffle", "elementsize", ITEM, "id", "crc32", "compressor",
                     "id", "lz4", "acceleration", 1);
}
