/* A store's header and chunks. The first byte picks a file of a real store, and the rest takes its
 * place. Half the picks also mend the checksums, so that what lies behind them is reached. */
#include <isa-l/crc.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "store/chunk.h"
#include "store/header.h"
#include "store/missing.h"
#include "store/open.h"
#include "store/verify.h"

enum { HEADER, SEAL, COEFFICIENTS, SUMMARY, SERIES };
enum { FRAMES = 8, VOXELS = 2, SEAL_ITEMS = sizeof(vx_seal) / sizeof(uint32_t) };

static struct {
    const char *name;
    unsigned char *data;
    size_t size;
} files[] = {{.name = "store/.zattrs"},          {.name = "store/seals/0.0"},
             {.name = "store/coefficients/0.0"}, {.name = "store/summary/0.0"},
             {.name = "store/series/1.0"},       {.name = "store/times/0"},
             {.name = "store/seals/.zarray"},    {.name = "store/summary/0.missing"}};

static vx_store sound;

static void seed(size_t pick, const void *data, size_t size)
{
    unsigned char *input = malloc(size + 1);
    REQUIRE(input);
    input[0] = (unsigned char)pick;
    memcpy(input + 1, data, size);
    fuzz_seed(input, size + 1);
    free(input);
}

void fuzz_prepare(void)
{
    static const char *const input = "voxels";
    float voxels[FRAMES * VOXELS];
    voxclust_fit_options options = VOXCLUST_FIT_OPTIONS_INIT;
    options.shape = "8,2";
    options.type = "float32";
    for (size_t i = 0; i < VX_COUNT(voxels); i++)
        voxels[i] = i == 6 ? NAN : (float)(i * i);
    fuzz_write(input, voxels, sizeof voxels);
    REQUIRE(voxclust_fit(ctx, &input, 1, "store", &options) == VOXCLUST_OK);
    REQUIRE(vx_store_open(ctx, "store", &sound) == VOXCLUST_OK);
    for (size_t f = 0; f < VX_COUNT(files); f++) {
        files[f].data = fuzz_read(files[f].name, &files[f].size);
        seed(2 * f, files[f].data, files[f].size);
        seed(2 * f + 1, files[f].data, files[f].size);
    }
    seed(2 * SEAL + 1, sound.seals, sizeof *sound.seals);
}

static void mend_header(const unsigned char *data, size_t size)
{
    json_t *value = json_loadb((const char *)data, size, 0, NULL);
    if (json_object_del(value, "checksum") == 0)
        REQUIRE(vx_json_put_checked(ctx, &sound.folder, ".zattrs", value) == VOXCLUST_OK);
    else
        json_decref(value);
}

static void mend_seal(size_t file, const unsigned char *data, size_t size)
{
    vx_arena arena = vx_arena_new(ctx);
    vx_codec codec = vx_codec_new(&arena, SEAL_ITEMS);
    vx_seal seal = sound.seals[0];
    vx_store store = sound;
    if (file == SEAL)
        memcpy(&seal, data, vx_min(size, sizeof seal));
    else if (file == COEFFICIENTS)
        seal.coefficients_crc = crc32_gzip_refl(0, data, size);
    else if (file == SUMMARY)
        seal.summary_crc = crc32_gzip_refl(0, data, size);
    vx_codec_pack(ctx, &codec, &seal, SEAL_ITEMS);
    fuzz_write(files[SEAL].name, codec.packed, codec.size);
    store.digest = crc32_gzip_refl(0, (const void *)&seal, sizeof seal);
    REQUIRE(vx_header_write(&store) == VOXCLUST_OK);
    vx_arena_free(&arena);
}

static vx_status read_everything(vx_store *store)
{
    VX_TRY(vx_store_open(ctx, "store", store));
    vx_chunk chunk = vx_chunk_new(&store->arena, &store->header);
    float *series = VX_NEW(&store->arena, float, store->header.basis.n_frames);
    const vx_plan plan = vx_plan_new(&store->arena, &store->header.basis);
    vx_bridge bridge = vx_bridge_new(&store->arena, &plan, VX_KEEP_NOISE);
    VX_TRY(store->arena.status);
    for (uint64_t c = 0; c < store->n_chunks; c++) {
        VX_TRY(vx_chunk_read_bridged(store, c, &bridge, &chunk, NULL));
        VX_TRY(vx_chunk_read_summary(store, c, &chunk));
    }
    for (size_t i = 0; i < store->header.n_series; i++)
        VX_TRY(vx_chunk_read_series(store, i, &chunk, series));
    return VOXCLUST_OK;
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    if (size == 0)
        return VOXCLUST_OK;
    size_t file = data[0] / 2 % VX_COUNT(files);
    bool mended = data[0] % 2 == 1 && file < SERIES;
    fuzz_write(files[file].name, ++data, --size);
    if (mended && file == HEADER)
        mend_header(data, size);
    else if (mended)
        mend_seal(file, data, size);

    vx_store store;
    vx_status verdict = vx_store_verify(ctx, "store"), status = read_everything(&store);
    vx_store_close(&store);
    /* Both apply the same checks, and no change to a chunk gets past the checksums. */
    REQUIRE(mended || (verdict == VOXCLUST_OK) == (status == VOXCLUST_OK));
    if (!mended && status == VOXCLUST_OK && file >= COEFFICIENTS && file <= SERIES)
        REQUIRE(size == files[file].size && memcmp(data, files[file].data, size) == 0);
    for (size_t f = 0; f < VX_COUNT(files); f++)
        if (f == file || (mended && f <= SEAL))
            fuzz_write(files[f].name, files[f].data, files[f].size);
    return status;
}
