#include "volume/zarr/array.h"

#include "volume/zarr/sample.h"

typedef struct {
    const vx_zarr_node *node;
    vx_zarr_array *array;
    size_t order[VX_MAX_RANK]; /* the array's axes as they are stored, from the slowest */
    bool transposed, has_delta;
} reading;

/* A list of one integer for each axis, none below `least`. */
static vx_status read_list(const reading *r, const json_t *object, const char *key,
                           json_int_t least, uint64_t *values)
{
    const json_t *list = json_object_get(object, key);
    if (!json_is_array(list) || json_array_size(list) != r->array->rank)
        return vx_zarr_damaged(r->node, key);
    for (size_t a = 0; a < r->array->rank; a++) {
        const json_t *item = json_array_get(list, a);
        if (!json_is_integer(item) || json_integer_value(item) < least)
            return vx_zarr_damaged(r->node, key);
        values[a] = (uint64_t)json_integer_value(item);
    }
    return VOXCLUST_OK;
}

static vx_status read_shape(reading *r)
{
    vx_zarr_array *array = r->array;
    const json_t *shape = json_object_get(r->node->metadata, "shape");
    uint64_t lengths[VX_MAX_RANK] = {0};
    array->rank = json_array_size(shape);
    if (json_is_array(shape) && (array->rank == 0 || array->rank > VX_MAX_RANK))
        return VX_BAD_INPUT(r->node->arena.ctx, "%s has %zu axes, and an image has from 1 to %d",
                            r->node->folder.path.text, array->rank, VX_MAX_RANK);
    VX_TRY(read_list(r, r->node->metadata, "shape", 0, lengths));
    for (size_t a = 0; a < array->rank; a++) {
        array->axes[a].length = lengths[a];
        r->order[a] = a;
    }
    return VOXCLUST_OK;
}

static vx_status read_separator(reading *r, const json_t *object, const char *key, char usual)
{
    const char *given = vx_zarr_text(object, key);
    if (given[0] && strcmp(given, ".") != 0 && strcmp(given, "/") != 0)
        return vx_zarr_damaged(r->node, key);
    r->array->separator = (char)(given[0] ? given[0] : usual);
    return VOXCLUST_OK;
}

/* ---- Version 2 ---- */

static vx_status add_by_id(reading *r, const json_t *codec)
{
    return vx_zarr_codecs_add(&r->array->codecs, r->node, vx_zarr_text(codec, "id"), codec);
}

static vx_status read_version_2(reading *r)
{
    const json_t *metadata = r->node->metadata, *filters = json_object_get(metadata, "filters");
    const json_t *compressor = json_object_get(metadata, "compressor");
    const char *order = vx_zarr_text(metadata, "order");
    size_t rank = r->array->rank;
    /* Early OME-Zarr nests its chunks in folders without saying so. */
    char separator = vx_path_exists(r->node->folder.path.text, "0/.") ? '/' : '.';
    VX_TRY(read_list(r, metadata, "chunks", 1, r->array->file_edges));
    VX_TRY(read_separator(r, metadata, "dimension_separator", separator));
    if (strcmp(order, "C") != 0 && strcmp(order, "F") != 0)
        return vx_zarr_damaged(r->node, "order");
    for (size_t a = 0; a < rank && order[0] == 'F'; a++)
        r->order[a] = rank - 1 - a;
    for (size_t i = 0; i < json_array_size(filters); i++)
        VX_TRY(add_by_id(r, json_array_get(filters, i)));
    return compressor && !json_is_null(compressor) ? add_by_id(r, compressor) : VOXCLUST_OK;
}

/* ---- Version 3 ---- */

/* A codec, grid or encoding is an object with a name and settings, or just a name. */
static const char *name_of(const json_t *extension)
{
    return json_is_string(extension) ? json_string_value(extension)
                                     : vx_zarr_text(extension, "name");
}

static bool is_called(const json_t *extension, const char *name)
{
    return strcmp(name_of(extension), name) == 0;
}

static const json_t *settings_of(const json_t *extension)
{
    return json_object_get(extension, "configuration");
}

static bool is_bytes_codec(const json_t *codec)
{
    return is_called(codec, "bytes") || is_called(codec, "endian");
}

static bool is_big_endian(const json_t *codec)
{
    return strcmp(vx_zarr_text(settings_of(codec), "endian"), "big") == 0;
}

/* Early writers gave the order as "C" or "F". */
static vx_status transpose(reading *r, const json_t *settings)
{
    const char *letter = vx_zarr_text(settings, "order");
    size_t rank = r->array->rank, before[VX_MAX_RANK];
    uint64_t order[VX_MAX_RANK];
    unsigned seen = 0;
    for (size_t a = 0; a < rank; a++)
        order[a] = letter[0] == 'F' ? rank - 1 - a : a;
    if (strcmp(letter, "C") != 0 && strcmp(letter, "F") != 0)
        VX_TRY(read_list(r, settings, "order", 0, order));
    memcpy(before, r->order, sizeof before);
    for (size_t a = 0; a < rank; a++) {
        if (order[a] >= rank || seen >> order[a] & 1)
            return vx_zarr_damaged(r->node, "order");
        seen |= 1U << order[a];
        r->order[a] = before[order[a]];
        r->transposed |= order[a] != a;
    }
    return VOXCLUST_OK;
}

static vx_status read_index_codecs(reading *r, const json_t *list)
{
    vx_zarr_index *index = &r->array->index;
    if (json_array_size(list) == 0)
        return vx_zarr_damaged(r->node, "index_codecs");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *codec = json_array_get(list, i);
        if (i == 0 && is_bytes_codec(codec))
            index->big_endian = is_big_endian(codec);
        else if (i == 1 && is_called(codec, "crc32c"))
            index->has_checksum = true;
        else
            return vx_zarr_unsupported(r->node, "index codec", name_of(codec));
    }
    return VOXCLUST_OK;
}

static vx_status read_sharding(reading *r, const json_t *settings)
{
    vx_zarr_array *array = r->array;
    vx_zarr_index *index = &array->index;
    uint64_t edges[VX_MAX_RANK] = {0};
    VX_TRY(read_list(r, settings, "chunk_shape", 1, edges));
    index->n_chunks = 1;
    for (size_t i = array->rank; i-- > 0;) {
        size_t a = r->order[i];
        if (edges[i] == 0 || array->file_edges[a] % edges[i] != 0)
            return vx_zarr_damaged(r->node, "chunk_shape for its shards");
        array->axes[a].edge = edges[i];
        index->strides[a] = index->n_chunks;
        index->n_chunks = vx_mul(index->n_chunks, array->file_edges[a] / edges[i]);
    }
    if (index->n_chunks > VX_ZARR_MAX_IN_SHARD)
        return VX_BAD_INPUT(r->node->arena.ctx, "%s is past the limit of %s chunks in a shard",
                            r->node->folder.path.text, vx_grouped(VX_ZARR_MAX_IN_SHARD).text);
    index->at_start = strcmp(vx_zarr_text(settings, "index_location"), "start") == 0;
    return read_index_codecs(r, json_object_get(settings, "index_codecs"));
}

/* Gives the list of the codecs within shards, or NULL if this list has none. */
static vx_status read_codecs(reading *r, const json_t *list, const json_t **inner)
{
    vx_zarr_codecs *codecs = &r->array->codecs;
    bool has_bytes = false;
    *inner = NULL;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *codec = json_array_get(list, i), *settings = settings_of(codec);
        if (*inner)
            return vx_zarr_unsupported(r->node, "codec on whole shards", name_of(codec));
        if (is_called(codec, "transpose") && !has_bytes) {
            VX_TRY(transpose(r, settings));
        } else if (is_bytes_codec(codec) && !has_bytes) {
            has_bytes = true;
            codecs->swapped = is_big_endian(codec) != VX_BIG_ENDIAN;
        } else if (is_called(codec, "sharding_indexed")) {
            if (r->array->index.n_chunks > 0 || codecs->n_steps > 0 || has_bytes)
                return vx_zarr_unsupported(r->node, "inner codec", name_of(codec));
            VX_TRY(read_sharding(r, settings));
            *inner = json_object_get(settings, "codecs");
        } else {
            VX_TRY(vx_zarr_codecs_add(codecs, r->node, name_of(codec), settings));
            r->has_delta |= is_called(codec, "numcodecs.delta");
        }
    }
    return has_bytes || *inner ? VOXCLUST_OK : vx_zarr_damaged(r->node, "codecs");
}

static vx_status read_keys(reading *r, const json_t *encoding)
{
    r->array->has_prefix = is_called(encoding, "default");
    if (!encoding)
        return vx_zarr_damaged(r->node, "chunk_key_encoding");
    if (!r->array->has_prefix && !is_called(encoding, "v2"))
        return vx_zarr_unsupported(r->node, "chunk key encoding", name_of(encoding));
    return read_separator(r, settings_of(encoding), "separator", r->array->has_prefix ? '/' : '.');
}

/* An extension that a reader may pass over says so. */
static vx_status refuse_extensions(const vx_zarr_node *node)
{
    static const char *const known[] = {"attributes", "chunk_grid", "chunk_key_encoding",
                                        "data_type",  "fill_value", NULL};
    const json_t *first =
        json_array_get(json_object_get(node->metadata, "storage_transformers"), 0);
    const char *key;
    json_t *value;
    if (first)
        return vx_zarr_unsupported(node, "storage transformer", name_of(first));
    json_object_foreach(node->metadata, key, value)
    {
        if (json_is_object(value) && vx_word_index(known, key) < 0 &&
            !json_is_false(json_object_get(value, "must_understand")))
            return vx_zarr_unsupported(node, "extension", key);
    }
    return VOXCLUST_OK;
}

static vx_status read_version_3(reading *r)
{
    const json_t *metadata = r->node->metadata, *grid = json_object_get(metadata, "chunk_grid");
    const json_t *list = json_object_get(metadata, "codecs");
    VX_TRY(refuse_extensions(r->node));
    if (grid && !is_called(grid, "regular"))
        return vx_zarr_unsupported(r->node, "chunk grid", name_of(grid));
    VX_TRY(read_list(r, settings_of(grid), "chunk_shape", 1, r->array->file_edges));
    VX_TRY(read_keys(r, json_object_get(metadata, "chunk_key_encoding")));
    do
        VX_TRY(read_codecs(r, list, &list));
    while (list);
    /* Its differences follow NumPy's order in memory, which the metadata does not tell. */
    if (r->has_delta && r->transposed)
        return vx_zarr_unsupported(r->node, "codec transpose together with", "numcodecs.delta");
    return VOXCLUST_OK;
}

/* ---- Both ---- */

static vx_status lay_out_chunk(reading *r)
{
    vx_zarr_array *array = r->array;
    uint64_t n_samples = 1;
    for (size_t i = array->rank; i-- > 0;) {
        vx_grid_axis *axis = &array->axes[r->order[i]];
        if (array->index.n_chunks == 0)
            axis->edge = array->file_edges[r->order[i]];
        axis->stride = n_samples;
        n_samples = vx_mul(n_samples, axis->edge);
    }
    array->codecs.bytes = vx_mul(n_samples, vx_type_size(array->codecs.type));
    if (array->codecs.bytes > VX_ZARR_MAX_CHUNK)
        return VX_BAD_INPUT(r->node->arena.ctx,
                            "%s has chunks past the limit of %s; save it in smaller ones",
                            r->node->folder.path.text, vx_bytes(VX_ZARR_MAX_CHUNK).text);
    return VOXCLUST_OK;
}

vx_status vx_zarr_array_read(const vx_zarr_node *node, vx_zarr_array *array)
{
    reading r = {.node = node, .array = array};
    *array = (vx_zarr_array){0};
    VX_TRY(read_shape(&r));
    VX_TRY(vx_zarr_read_type(node, &array->codecs));
    VX_TRY(node->version == 2 ? read_version_2(&r) : read_version_3(&r));
    VX_TRY(vx_zarr_read_fill(node, &array->codecs, array->fill));
    return lay_out_chunk(&r);
}
