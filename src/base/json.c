#include "base/json.h"

#include <errno.h>
#include <isa-l/crc.h>
#include <stdlib.h>
#include <string.h>

vx_status vx_json_no_memory(vx_context *ctx)
{
    return VX_FAIL(ctx, VOXCLUST_ERROR_MEMORY, "out of memory while handling metadata");
}

vx_status vx_json_put(vx_context *ctx, const vx_folder *folder, const char *name, json_t *value)
{
    vx_arena arena = vx_arena_new(ctx);
    size_t size = value ? json_dumpb(value, NULL, 0, JSON_INDENT(1)) : 0;
    char *text = VX_NEW(&arena, char, size + 1);
    vx_status status = arena.status;
    if (text && (size == 0 || json_dumpb(value, text, size, JSON_INDENT(1)) != size)) {
        status = vx_json_no_memory(ctx);
    } else if (text) {
        text[size] = '\n';
        status = vx_folder_put(ctx, folder, name, text, size + 1);
    }
    vx_arena_free(&arena);
    json_decref(value);
    return status;
}

vx_status vx_json_get(vx_context *ctx, const vx_folder *folder, const char *name, json_t **value)
{
    uint64_t size, size_now = 0;
    *value = NULL;
    VX_TRY(vx_folder_get(ctx, folder, name, NULL, 0, &size));
    if (size == UINT64_MAX)
        return VOXCLUST_OK;
    if (size > VX_MAX_METADATA)
        return VX_BAD_INPUT(ctx, "%s/%s is larger than the 16 MiB allowed for metadata",
                            folder->path.text, name);
    vx_arena arena = vx_arena_new(ctx);
    char *text = VX_NEW(&arena, char, size);
    vx_status status =
        text ? vx_folder_get(ctx, folder, name, text, size, &size_now) : arena.status;
    if (status == VOXCLUST_OK) {
        errno = 0; /* Jansson gives most failed allocations as errors of syntax */
        *value = json_loadb(text, vx_min(size, size_now), 0, NULL);
        if (!*value && errno == ENOMEM)
            status = vx_json_no_memory(ctx);
    }
    vx_arena_free(&arena);
    return status;
}

json_t *vx_json_text(const char *text)
{
    errno = 0;
    json_t *value = json_string(text);
    char *ascii = value || errno == ENOMEM ? NULL : strdup(text);
    if (ascii) {
        for (char *c = ascii; *c; c++)
            if ((unsigned char)*c > 127)
                *c = '?';
        value = json_string(ascii);
        free(ascii);
    }
    return value;
}

json_t *vx_json_append(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

json_t *vx_json_numbers(const double *values, size_t n)
{
    json_t *array = json_array();
    for (size_t i = 0; i < n; i++)
        array = vx_json_append(array, json_real(values[i]));
    return array;
}

static int add_to_checksum(const char *text, size_t size, void *arg)
{
    uint32_t *checksum = arg;
    *checksum = crc32_gzip_refl(*checksum, (const unsigned char *)text, size);
    return 0;
}

vx_status vx_json_checksum(vx_context *ctx, const json_t *value, uint32_t *checksum)
{
    *checksum = 0;
    if (!value ||
        json_dump_callback(value, add_to_checksum, checksum, JSON_COMPACT | JSON_SORT_KEYS) != 0)
        return vx_json_no_memory(ctx);
    return VOXCLUST_OK;
}

vx_status vx_json_put_checked(vx_context *ctx, const vx_folder *folder, const char *name,
                              json_t *value)
{
    uint32_t checksum;
    if (vx_json_checksum(ctx, value, &checksum) != VOXCLUST_OK ||
        json_object_set_new(value, "checksum", json_integer(checksum)) != 0) {
        json_decref(value);
        value = NULL;
    }
    return vx_json_put(ctx, folder, name, value);
}

vx_status vx_json_check(vx_context *ctx, json_t *value, bool *intact)
{
    json_int_t recorded = json_integer_value(json_object_get(value, "checksum"));
    uint32_t checksum;
    *intact = false;
    if (json_object_del(value, "checksum") != 0)
        return VOXCLUST_OK;
    VX_TRY(vx_json_checksum(ctx, value, &checksum));
    *intact = recorded == checksum;
    return VOXCLUST_OK;
}
