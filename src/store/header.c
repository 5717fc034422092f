#include "store/header.h"

#include <errno.h>
#include <inttypes.h>
#include <isa-l/crc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/transaction.h"
#include "store/codec.h"

#define FORMAT "voxclust-store"

const char *const vx_store_entries[] = {".zattrs", ".zgroup", "coefficients", "summary",
                                        "seals",   "series",  "times",        NULL};

uint32_t vx_times_crc(const vx_basis_spec *basis)
{
    return crc32_gzip_refl(0, (const void *)basis->times, basis->n_frames * sizeof(double));
}

/* JSON's numbers do not carry 64 bits safely. */
static json_t *hexadecimal(uint64_t value)
{
    return json_sprintf("%016" PRIx64, value);
}

/* A flag that is not set has no key, so it leaves a store's id as it was in release 1.0. */
static json_t *flag(bool is_set)
{
    return is_set ? json_true() : NULL;
}

/* Against 1, this saves up to half of the time, by the data, for a few percent more bytes. */
enum { ACCELERATION = 16 };

static json_t *header_to_json(const vx_store_header *h)
{
    json_t *series = json_array();
    for (size_t i = 0; i < h->n_series; i++)
        series = vx_json_append(series, json_integer((json_int_t)h->series_voxels[i]));
    return json_pack(
        "{ss si so s{ss sI ss sI sI} sb so* so* sI so s{ss sI sI so so so}}", "format", FORMAT,
        "format_version", VX_STORE_VERSION, "geometry", vx_geometry_to_json(&h->geometry), "basis",
        "type", vx_basis_names[h->basis.type], "size", (json_int_t)h->basis.d, "detrend",
        vx_detrend_names[h->basis.detrend], "frames", (json_int_t)h->basis.n_frames, "times_crc32",
        (json_int_t)vx_times_crc(&h->basis), "exact", h->exact, "imputed", flag(h->imputed),
        "keeps_zeros", flag(h->keeps_zeros), "chunk_rows", (json_int_t)h->chunk_rows,
        "series_voxels", series, "source", "format", h->format, "frames",
        (json_int_t)vx_max(h->n_recorded, h->first_frame + h->basis.n_frames), "first_frame",
        (json_int_t)h->first_frame, "fingerprint", hexadecimal(h->fingerprint), "selection",
        hexadecimal(h->selection), "history", vx_json_text(h->history ? h->history : ""));
}

static void count_chunks(vx_store *store)
{
    store->n_voxels = vx_geometry_voxels(&store->header.geometry);
    store->n_chunks = vx_div_up(store->n_voxels, store->header.chunk_rows);
}

/* A spacetype only names the space, so a store that lacks it is still the store of its input. */
vx_status vx_header_derive(vx_store *store)
{
    vx_store_header identity = store->header;
    for (size_t a = 0; a < identity.geometry.n_axes; a++)
        identity.geometry.axes[a].spacetype[0] = '\0';
    count_chunks(store);
    store->acceleration = ACCELERATION;
    json_t *value = header_to_json(&identity);
    vx_status status = vx_json_checksum(store->ctx, value, &store->id);
    json_decref(value);
    return status;
}

vx_status vx_header_write(const vx_store *store)
{
    json_t *value = header_to_json(&store->header);
    json_t *state = store->complete
                        ? json_pack("{sI sb sI}", "id", (json_int_t)store->id, "complete", true,
                                    "digest", (json_int_t)store->digest)
                        : json_pack("{sI sb sI}", "id", (json_int_t)store->id, "complete", false,
                                    "shards", (json_int_t)store->n_shards);
    if (store->acceleration != 1)
        state = vx_json_with(state, "acceleration", json_integer(store->acceleration));
    if (json_object_update_new(value, state) != 0) {
        json_decref(value);
        value = NULL;
    }
    return vx_json_put_checked(store->ctx, &store->folder, ".zattrs", value);
}

static bool parse_series(json_t *series, uint64_t n_voxels, vx_store_header *h)
{
    h->n_series = json_array_size(series);
    for (size_t i = 0; i < vx_min(h->n_series, VX_MAX_SERIES); i++) {
        h->series_voxels[i] = (uint64_t)json_integer_value(json_array_get(series, i));
        if (h->series_voxels[i] >= n_voxels ||
            (i > 0 && h->series_voxels[i] <= h->series_voxels[i - 1]))
            return false;
    }
    return h->n_series <= VX_MAX_SERIES;
}

static bool parse(vx_store *store, json_t *value, uint32_t *times_crc, uint32_t *digest)
{
    vx_store_header *h = &store->header;
    json_t *geometry, *series;
    const char *type, *detrend, *format, *fingerprint, *selection, *history;
    json_int_t d, n_frames, n_recorded, first, crc, rows, id, sum = 0, n_shards = 0;
    int exact, complete, acceleration = 1;
    if (json_unpack(value, "{so s{ss sI ss sI sI} sb sI so s{ss sI sI ss ss ss} sI sb s?I s?I s?i}",
                    "geometry", &geometry, "basis", "type", &type, "size", &d, "detrend", &detrend,
                    "frames", &n_frames, "times_crc32", &crc, "exact", &exact, "chunk_rows", &rows,
                    "series_voxels", &series, "source", "format", &format, "frames", &n_recorded,
                    "first_frame", &first, "fingerprint", &fingerprint, "selection", &selection,
                    "history", &history, "id", &id, "complete", &complete, "digest", &sum, "shards",
                    &n_shards, "acceleration", &acceleration) != 0 ||
        !vx_geometry_from_json(&store->arena, geometry, &h->geometry) ||
        !parse_series(series, vx_geometry_voxels(&h->geometry), h))
        return false;
    int type_index = vx_word_index(vx_basis_names, type);
    int detrend_index = vx_word_index(vx_detrend_names, detrend);
    if (type_index < 0 || detrend_index < 0 || d < (type_index == VX_BSPLINE ? VX_BAND : 1) ||
        d > (json_int_t)VX_MAX_BASIS || n_frames < d || n_frames > (json_int_t)VX_MAX_FRAMES ||
        rows != (json_int_t)vx_store_chunk_rows((size_t)d) || (uint64_t)n_shards > VX_MAX_SHARDS ||
        n_recorded < n_frames || n_recorded > (json_int_t)VX_MAX_FRAMES || first < 0 ||
        first > n_recorded - n_frames)
        return false;
    h->basis = (vx_basis_spec){(vx_basis_type)type_index, (vx_detrend)detrend_index, (size_t)d,
                               (size_t)n_frames, NULL};
    h->first_frame = (uint64_t)first;
    h->n_recorded = (uint64_t)n_recorded;
    h->exact = exact;
    h->imputed = json_is_true(json_object_get(value, "imputed"));
    h->keeps_zeros = json_is_true(json_object_get(value, "keeps_zeros"));
    h->chunk_rows = (uint64_t)rows;
    h->format = vx_strdup(&store->arena, format);
    h->history = vx_strdup(&store->arena, history);
    h->fingerprint = strtoull(fingerprint, NULL, 16);
    h->selection = strtoull(selection, NULL, 16);
    store->id = (uint32_t)id;
    store->acceleration = acceleration;
    store->complete = complete;
    store->n_shards = (uint64_t)n_shards;
    *times_crc = (uint32_t)crc;
    *digest = (uint32_t)sum;
    count_chunks(store);
    return true;
}

static bool names_our_format(json_t *value)
{
    const char *format = json_string_value(json_object_get(value, "format"));
    return format && strcmp(format, FORMAT) == 0;
}

vx_status vx_header_is_ours(vx_context *ctx, const vx_folder *folder, bool *ours)
{
    json_t *value;
    VX_TRY(vx_folder_find(ctx, folder, "seals/.zarray", ours));
    if (*ours)
        return VOXCLUST_OK;
    VX_TRY(vx_json_get(ctx, folder, ".zattrs", &value));
    *ours = names_our_format(value);
    json_decref(value);
    return VOXCLUST_OK;
}

static vx_status read_attributes(vx_store *store, json_t *value, uint32_t *times_crc,
                                 uint32_t *digest)
{
    const char *path = store->folder.path.text;
    json_int_t version = json_integer_value(json_object_get(value, "format_version"));
    bool intact;
    if (!names_our_format(value) && vx_transaction_is_pending(&store->folder))
        return VX_BAD_INPUT(store->ctx,
                            "%s is half replaced; run the same fit command again to finish", path);
    if (!names_our_format(value) && !vx_folder_has(&store->folder, "seals/.zarray"))
        return VX_BAD_INPUT(store->ctx, "%s is not a voxclust store%s", path,
                            vx_folder_has(&store->folder, "store/.zattrs")
                                ? ", but it has one in its folder store"
                                : "");
    if (version > VX_STORE_VERSION)
        return VX_BAD_INPUT(store->ctx,
                            "%s has format version %lld, and this voxclust reads up to "
                            "%d; install a newer one",
                            path, (long long)version, VX_STORE_VERSION);
    VX_TRY(vx_json_check(store->ctx, value, &intact));
    errno = 0; /* json_unpack allocates too */
    if (intact && version >= 1 && parse(store, value, times_crc, digest))
        return store->arena.status;
    VX_TRY(store->arena.status);
    if (errno == ENOMEM)
        return vx_json_no_memory(store->ctx);
    return VX_BAD_INPUT(
        store->ctx,
        "%s/.zattrs is damaged or missing; the fit command that made the store will "
        "mend it, or replace it if given --clobber",
        path);
}

vx_status vx_header_read(vx_store *store, uint32_t *times_crc, uint32_t *digest)
{
    json_t *value;
    VX_TRY(vx_json_get(store->ctx, &store->folder, ".zattrs", &value));
    vx_status status = read_attributes(store, value, times_crc, digest);
    json_decref(value);
    return status;
}

static vx_status damaged(const vx_store *store, const char *name)
{
    return VX_BAD_INPUT(store->ctx, "%s/%s is damaged or missing; %s", store->folder.path.text,
                        name, vx_store_remedy(store));
}

vx_status vx_header_read_times(vx_store *store, uint32_t times_crc)
{
    vx_basis_spec *basis = &store->header.basis;
    double *times = VX_NEW(&store->arena, double, basis->n_frames);
    VX_TRY(store->arena.status);
    basis->times = times;

    vx_arena arena = vx_arena_new(store->ctx);
    vx_codec codec = vx_codec_new(&arena, 2 * basis->n_frames);
    const char *problem = NULL;
    uint32_t crc = 0;
    vx_status status = arena.status;
    if (status == VOXCLUST_OK)
        status = vx_codec_load(store->ctx, &codec, &store->folder, "times/0", 2 * basis->n_frames,
                               &crc, &problem);
    if (status == VOXCLUST_OK &&
        (!vx_codec_unpack(store->ctx, &codec, times, 2 * basis->n_frames, true) ||
         vx_times_crc(basis) != times_crc))
        status = damaged(store, "times/0");
    vx_arena_free(&arena);
    return status;
}

/* The Zarr file that goes with entry i of vx_store_entries, from 1 on. */
static json_t *describe_entry(const vx_store *store, size_t i, vx_short_text *name)
{
    const vx_store_header *h = &store->header;
    const struct {
        const char *dtype;
        uint64_t rows, chunk_rows, columns;
    } arrays[] = {
        {"<f4", store->n_voxels, h->chunk_rows, h->basis.d},
        {"<f4", store->n_voxels, h->chunk_rows, 2},
        {"<u4", store->n_chunks, 1, sizeof(vx_seal) / sizeof(uint32_t)},
        {"<f4", h->n_series, 1, h->basis.n_frames},
        {"<f8", h->basis.n_frames, h->basis.n_frames, 0},
    };
    snprintf(name->text, sizeof name->text, "%s%s", vx_store_entries[i],
             i < VX_FIRST_ARRAY ? "" : "/.zarray");
    if (i < VX_FIRST_ARRAY)
        return json_pack("{si}", "zarr_format", 2);
    i -= VX_FIRST_ARRAY;
    return vx_codec_describe(arrays[i].dtype, arrays[i].rows, arrays[i].chunk_rows,
                             arrays[i].columns);
}

vx_status vx_header_check_arrays(const vx_store *store)
{
    for (size_t i = 1; vx_store_entries[i]; i++) {
        vx_short_text name;
        json_t *wanted = describe_entry(store, i, &name), *found = NULL;
        vx_status status = wanted ? vx_json_get(store->ctx, &store->folder, name.text, &found)
                                  : vx_json_no_memory(store->ctx);
        if (status == VOXCLUST_OK && !json_equal(wanted, found))
            status = damaged(store, name.text);
        json_decref(wanted);
        json_decref(found);
        VX_TRY(status);
    }
    return VOXCLUST_OK;
}

/* Whether .zattrs has the same id and yet other spacetypes. */
static bool spacetypes_are_stale(const vx_store *store)
{
    vx_store written = {
        .ctx = store->ctx, .arena = vx_arena_new(store->ctx), .folder = store->folder};
    const vx_geometry *old = &written.header.geometry, *new = &store->header.geometry;
    uint32_t times_crc, digest;
    bool stale = false;
    if (vx_header_read(&written, &times_crc, &digest) == VOXCLUST_OK && written.id == store->id)
        for (size_t a = 0; a < new->n_axes; a++)
            stale |= strcmp(old->axes[a].spacetype, new->axes[a].spacetype) != 0;
    vx_arena_free(&written.arena);
    vx_forget_failure(store->ctx);
    return stale;
}

bool vx_header_is_whole(const vx_store *store)
{
    vx_store copy = *store;
    copy.arena = vx_arena_new(store->ctx);
    bool whole = vx_header_check_arrays(&copy) == VOXCLUST_OK &&
                 vx_header_read_times(&copy, vx_times_crc(&store->header.basis)) == VOXCLUST_OK;
    vx_arena_free(&copy.arena);
    vx_forget_failure(store->ctx);
    return whole && !spacetypes_are_stale(store);
}

vx_status vx_header_write_arrays(const vx_store *store)
{
    const vx_basis_spec *basis = &store->header.basis;
    if (spacetypes_are_stale(store))
        VX_TRY(vx_header_write(store));
    for (size_t i = 1; vx_store_entries[i]; i++) {
        vx_short_text name;
        if (i >= VX_FIRST_ARRAY)
            VX_TRY(vx_folder_make(store->ctx, &store->folder, vx_store_entries[i]));
        json_t *value = describe_entry(store, i, &name);
        VX_TRY(vx_json_put(store->ctx, &store->folder, name.text, value));
    }
    vx_arena arena = vx_arena_new(store->ctx);
    vx_codec codec = vx_codec_new(&arena, 2 * basis->n_frames);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK) {
        vx_codec_pack(store->ctx, &codec, basis->times, 2 * basis->n_frames);
        status = vx_folder_put(store->ctx, &store->folder, "times/0", codec.packed, codec.size);
    }
    vx_arena_free(&arena);
    return status;
}
