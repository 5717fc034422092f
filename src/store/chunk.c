#include "store/chunk.h"

#include <inttypes.h>
#include <stdio.h>

enum { SEAL_ITEMS = sizeof(vx_seal) / sizeof(uint32_t) };

static const char mismatch[] = "does not match its checksum";

vx_chunk vx_chunk_new(vx_arena *arena, const vx_store_header *header)
{
    uint64_t columns = vx_max(header->basis.d, VX_N_SUMMARIES);
    vx_chunk chunk;
    chunk.coefficients = VX_NEW(arena, float, header->basis.d * header->chunk_rows);
    chunk.summary = VX_NEW(arena, float, VX_N_SUMMARIES * header->chunk_rows);
    chunk.codec = vx_codec_new(arena, vx_max(columns * header->chunk_rows, header->basis.n_frames));
    return chunk;
}

vx_chunk_name vx_chunk_file(const char *array, uint64_t index)
{
    vx_chunk_name name;
    snprintf(name.text, sizeof name.text, "%s/%" PRIu64 ".0", array, index);
    return name;
}

size_t vx_chunk_series(const vx_store *store, uint64_t index, size_t *begin)
{
    const vx_store_header *h = &store->header;
    size_t end = 0;
    for (*begin = 0; end < h->n_series && h->series_voxels[end] / h->chunk_rows <= index; end++)
        *begin += h->series_voxels[end] / h->chunk_rows < index;
    return end;
}

vx_status vx_damage_report(const vx_store *store, const vx_damage *damage)
{
    return VX_BAD_INPUT(store->ctx, "%s is damaged: %s %s; %s", store->folder.path.text,
                        damage->file.text, damage->problem, vx_store_remedy(store));
}

/* Unless something is wrong already, loads a file and continues `crc` over it. */
static vx_status load(const vx_store *store, const char *array, uint64_t index, size_t n,
                      vx_codec *codec, uint32_t *crc, vx_damage *damage)
{
    if (damage->problem)
        return VOXCLUST_OK;
    damage->file = vx_chunk_file(array, index);
    return vx_codec_load(store->ctx, codec, &store->folder, damage->file.text, n, crc,
                         &damage->problem);
}

static vx_status load_sealed(const vx_store *store, const char *array, uint64_t index, size_t n,
                             vx_codec *codec, uint32_t sealed, vx_damage *damage)
{
    uint32_t crc = 0;
    VX_TRY(load(store, array, index, n, codec, &crc, damage));
    if (!damage->problem && crc != sealed)
        damage->problem = mismatch;
    return VOXCLUST_OK;
}

static vx_status read_array(const vx_store *store, const char *array, uint64_t index, size_t n,
                            vx_codec *codec, uint32_t sealed, float *values)
{
    vx_damage damage = {0};
    VX_TRY(load_sealed(store, array, index, n, codec, sealed, &damage));
    if (!damage.problem && !vx_codec_unpack(store->ctx, codec, values, n, false))
        damage.problem = "cannot be decoded";
    return damage.problem ? vx_damage_report(store, &damage) : VOXCLUST_OK;
}

vx_status vx_chunk_read_coefficients(const vx_store *store, uint64_t index, vx_chunk *chunk)
{
    if (store->supply) {
        store->supply(store, index, chunk->coefficients, NULL);
        return VOXCLUST_OK;
    }
    return read_array(store, "coefficients", index,
                      store->header.basis.d * store->header.chunk_rows, &chunk->codec,
                      store->seals[index].coefficients_crc, chunk->coefficients);
}

vx_status vx_chunk_read_summary(const vx_store *store, uint64_t index, vx_chunk *chunk)
{
    if (store->supply) {
        store->supply(store, index, NULL, chunk->summary);
        return VOXCLUST_OK;
    }
    return read_array(store, "summary", index, VX_N_SUMMARIES * store->header.chunk_rows,
                      &chunk->codec, store->seals[index].summary_crc, chunk->summary);
}

/* Checks all of a chunk's series, and decodes series `wanted` on the way if it is among them. */
static vx_status load_series(const vx_store *store, uint64_t index, const vx_seal *seal,
                             vx_codec *codec, size_t wanted, float *values, vx_damage *damage)
{
    size_t n = store->header.basis.n_frames, i, end = vx_chunk_series(store, index, &i);
    uint32_t crc = 0;
    for (; i < end; i++) {
        VX_TRY(load(store, "series", i, n, codec, &crc, damage));
        if (i == wanted && !damage->problem && !vx_codec_unpack(store->ctx, codec, values, n, true))
            damage->problem = mismatch;
    }
    if (!damage->problem && crc != seal->series_crc)
        damage->problem = "or one of the series before it does not match its checksum";
    return VOXCLUST_OK;
}

vx_status vx_chunk_read_series(const vx_store *store, size_t i, vx_chunk *chunk, float *values)
{
    uint64_t index = store->header.series_voxels[i] / store->header.chunk_rows;
    vx_damage damage = {0};
    VX_TRY(load_series(store, index, &store->seals[index], &chunk->codec, i, values, &damage));
    return damage.problem ? vx_damage_report(store, &damage) : VOXCLUST_OK;
}

vx_status vx_seal_read(const vx_store *store, uint64_t index, vx_seal *seal, vx_damage *damage)
{
    unsigned char shuffled[2 * sizeof *seal], packed[2 * sizeof *seal];
    vx_codec codec = {.shuffled = shuffled, .packed = packed};
    uint32_t crc = 0;
    *seal = (vx_seal){0};
    *damage = (vx_damage){0};
    VX_TRY(load(store, "seals", index, SEAL_ITEMS, &codec, &crc, damage));
    if (damage->problem)
        return VOXCLUST_OK;
    uint64_t n_voxels = 0;
    bool decoded = vx_codec_unpack(store->ctx, &codec, seal, SEAL_ITEMS, true);
    for (size_t fate = 0; fate < VX_N_FATES; fate++)
        n_voxels += seal->fates[fate];
    if (!decoded)
        damage->problem = mismatch;
    else if (seal->store_id != store->id)
        damage->problem = "belongs to another store";
    else if (seal->index != (uint32_t)index || n_voxels != vx_store_rows(store, index))
        damage->problem = "belongs to another chunk";
    return VOXCLUST_OK;
}

vx_status vx_chunk_inspect(const vx_store *store, uint64_t index, vx_chunk *chunk, vx_seal *seal,
                           vx_damage *damage)
{
    const vx_store_header *h = &store->header;
    VX_TRY(vx_seal_read(store, index, seal, damage));
    VX_TRY(load_sealed(store, "coefficients", index, h->basis.d * h->chunk_rows, &chunk->codec,
                       seal->coefficients_crc, damage));
    VX_TRY(load_sealed(store, "summary", index, VX_N_SUMMARIES * h->chunk_rows, &chunk->codec,
                       seal->summary_crc, damage));
    return load_series(store, index, seal, &chunk->codec, SIZE_MAX, NULL, damage);
}
