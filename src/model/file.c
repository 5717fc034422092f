#include "model/file.h"

#include <string.h>

#include "features/metric.h"
#include "volume/write/export.h"

typedef struct {
    unsigned kind;
    int version;
    const char *name, *makers;
} format;

static const format formats[] = {
    {VX_CLUSTERS, 1, "voxclust-model", "run, cluster or assign"},
    {VX_CELLS, 1, "voxclust-cells", "cells"},
    {VX_ASSEMBLIES, 1, "voxclust-assemblies", "assemblies"},
    {VX_POOLED, 1, "voxclust-pool", "pool"},
};

json_t *vx_model_member(const json_t *json, const char *path)
{
    const char *dot = strchr(path, '.');
    if (!dot)
        return json_object_get(json, path);
    return json_object_get(json_object_getn(json, path, (size_t)(dot - path)), dot + 1);
}

bool vx_model_says(const json_t *json, const char *path, const char *text)
{
    const char *value = json_string_value(vx_model_member(json, path));
    return value && strcmp(value, text) == 0;
}

static const format *format_of(const json_t *json)
{
    for (const format *f = formats; f < formats + VX_COUNT(formats); f++)
        if (vx_model_says(json, "format", f->name))
            return f;
    return NULL;
}

unsigned vx_model_traits(const json_t *json)
{
    static const struct {
        const char *member;
        unsigned trait;
    } marks[] = {{"sweep", VX_SEARCHED},  {"mixture", VX_MIXTURE},       {"dff", VX_NORMALISED},
                 {"removed", VX_CLEANED}, {"regressors", VX_REGRESSORS}, {"events", VX_EVENTS},
                 {"weights", VX_WEIGHTED}};
    if (!format_of(json))
        return 0;
    unsigned traits = format_of(json)->kind;
    for (size_t i = 0; i < VX_COUNT(marks); i++)
        traits |= json_object_get(json, marks[i].member) ? marks[i].trait : 0;

    const char *name = json_string_value(json_object_get(json, "metric"));
    const vx_metric_kind *metric = name ? vx_metric_named(name) : NULL;
    traits |= metric && metric->standardises ? VX_NORMALISED : 0;
    if (json_object_get(json, "table") || (traits & VX_POOLED))
        return traits;
    traits |= VX_PLACED;
    const char *input = json_string_value(json_object_get(json, "input_format"));
    traits |= !input || strcmp(vx_export_suffix(input), ".nii.gz") == 0 ? VX_FROM_NIFTI : 0;
    traits |= !input || strcmp(vx_export_suffix(input), ".tif") == 0 ? VX_FROM_TIFF : 0;
    return traits;
}

bool vx_model_is_of(const json_t *json, const vx_store *store)
{
    return store->id == json_integer_value(vx_model_member(json, "store.id")) &&
           store->digest == json_integer_value(vx_model_member(json, "store.digest"));
}

/* ---- Reading ---- */

/* What Jansson takes for a value or a member, beside its text. */
enum { BYTES_PER_NUMBER = 48, BYTES_PER_OTHER = 320 };

static vx_status read_text(vx_arena *arena, const char *path, char **text, uint64_t *size)
{
    vx_file file = VX_NO_FILE;
    vx_status status = vx_file_open(arena->ctx, path, &file, size);
    if (status == VOXCLUST_OK) {
        char first = '{';
        status = vx_file_read(arena->ctx, file, &first, vx_min(*size, 1), 0);
        *size = first == '{' ? *size : 0; /* a recording given by mistake is not read */
    }
    if (status == VOXCLUST_OK) {
        *text = VX_NEW(arena, char, *size);
        status = *text ? vx_file_read(arena->ctx, file, *text, *size, 0) : arena->status;
    }
    vx_file_close(&file);
    return status;
}

vx_status vx_model_file_parse(vx_arena *owner, const char *path, json_t **json)
{
    vx_arena arena = vx_arena_new(owner->ctx);
    char *text = NULL;
    uint64_t size = 0, bytes = 0;
    *json = NULL;
    vx_status status = read_text(&arena, path, &text, &size);
    if (status == VOXCLUST_OK) {
        for (uint64_t i = 0; i < size; i++)
            bytes += text[i] == ','           ? BYTES_PER_NUMBER
                     : strchr("[{:", text[i]) ? BYTES_PER_OTHER
                                              : 1;
        vx_charge(owner, bytes);
        status = owner->status;
    }
    if (status == VOXCLUST_OK)
        status = vx_json_parse(owner->ctx, text, size, json);
    vx_arena_free(&arena);
    return status;
}

vx_status vx_model_file_read(vx_arena *owner, const char *path, unsigned kinds, json_t **json)
{
    vx_context *ctx = owner->ctx;
    VX_TRY(vx_model_file_parse(owner, path, json));
    const format *f = format_of(*json);
    const json_t *version = json_object_get(*json, "format_version");
    if (!f || !json_is_integer(version))
        return VX_BAD_INPUT(ctx, "%s is not a model.json from voxclust, or is cut short", path);
    if (json_integer_value(version) > f->version)
        return VX_BAD_INPUT(ctx, "%s has format version %lld, which needs a newer voxclust", path,
                            (long long)json_integer_value(version));
    bool intact;
    VX_TRY(vx_json_check(ctx, *json, &intact));
    if (!intact)
        return VX_BAD_INPUT(ctx, "%s is damaged or was edited: it does not match its checksum",
                            path);
    if (!(f->kind & kinds))
        return VX_BAD_INPUT(ctx, "%s comes from voxclust %s, whose results this command cannot use",
                            path, f->makers);
    return VOXCLUST_OK;
}

vx_status vx_model_file_traits(vx_context *ctx, const char *folder, unsigned *traits)
{
    vx_path path;
    VX_TRY(vx_path_format(ctx, &path, "%s/" VX_MODEL_FILE, folder));
    vx_arena arena = vx_arena_new(ctx);
    json_t *json = NULL;
    vx_status status = vx_model_file_read(&arena, path.text, VX_ANY_KIND, &json);
    *traits = vx_model_traits(json);
    json_decref(json);
    vx_arena_free(&arena);
    return status;
}

/* ---- Writing ---- */

json_t *vx_model_file_new(unsigned kind, const vx_store *store, json_t *members)
{
    const format *f = formats;
    while (f->kind != kind)
        f++;
    json_t *json = json_pack("{ss si}", "format", f->name, "format_version", f->version);
    if (json_object_update_new(json, members) != 0) {
        json_decref(json);
        return NULL;
    }
    if (!store)
        return json;
    json = vx_json_with(
        json, "store",
        json_pack("{sI sI}", "id", (json_int_t)store->id, "digest", (json_int_t)store->digest));
    return vx_json_with(json, "input_format", vx_json_text(store->header.format));
}

static json_t *warnings_to_json(const vx_context *ctx)
{
    json_t *warnings = json_array();
    for (const char *at = ctx->warnings, *end; (end = strchr(at, '\n')); at = end + 1) {
        char line[VX_MESSAGE_SIZE] = "";
        vx_append(line, sizeof line, "%.*s", (int)(end - at), at);
        warnings = vx_json_append(warnings, vx_json_text(line));
    }
    return warnings;
}

vx_status vx_model_file_write(vx_context *ctx, const vx_folder *folder, json_t *json)
{
    const char *command = ctx->settings.command;
    json = vx_json_with(json, "version", json_string(PACKAGE_VERSION));
    json = vx_json_with(json, "kernels", json_string(ctx->kernels->name));
    json = vx_json_with(json, "command", vx_json_text(command ? command : ""));
    json = vx_json_with(json, "warnings", warnings_to_json(ctx));
    return vx_json_put_checked(ctx, folder, VX_MODEL_FILE, json);
}
