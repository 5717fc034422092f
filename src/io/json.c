#include "io/json.h"

#include <errno.h>
#include <isa-l/crc.h>
#include <stdarg.h>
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

vx_status vx_json_parse(vx_context *ctx, const char *text, size_t size, json_t **value)
{
    errno = 0; /* Jansson gives most failed allocations as errors of syntax */
    *value = json_loadb(text, size, 0, NULL);
    return !*value && errno == ENOMEM ? vx_json_no_memory(ctx) : VOXCLUST_OK;
}

vx_status vx_json_unpack(vx_context *ctx, json_t *value, bool *matches, const char *format, ...)
{
    json_error_t error;
    va_list args;
    va_start(args, format);
    *matches = json_vunpack_ex(value, &error, 0, format, args) == 0;
    va_end(args);
    if (!*matches && json_error_code(&error) == json_error_out_of_memory)
        return vx_json_no_memory(ctx);
    return VOXCLUST_OK;
}

/* Parses the file if it fits in `room` bytes, and gives its size. */
static vx_status load(vx_context *ctx, const vx_folder *folder, const char *name, uint64_t room,
                      uint64_t *size, json_t **value)
{
    vx_arena arena = vx_arena_new(ctx);
    char *text = VX_NEW(&arena, char, room);
    vx_status status = text ? vx_folder_get(ctx, folder, name, text, room, size) : arena.status;
    if (status == VOXCLUST_OK && *size <= room)
        status = vx_json_parse(ctx, text, *size, value);
    vx_arena_free(&arena);
    return status;
}

vx_status vx_json_get(vx_context *ctx, const vx_folder *folder, const char *name, json_t **value)
{
    uint64_t size;
    *value = NULL;
    VX_TRY(vx_folder_get(ctx, folder, name, NULL, 0, &size));
    /* Another process may replace the file with a longer one between two looks. */
    for (uint64_t room = 0; size != UINT64_MAX && size > room;) {
        room = size;
        if (room > VX_MAX_METADATA)
            return VX_BAD_INPUT(ctx, "%s/%s is larger than the 16 MiB allowed for metadata",
                                folder->path.text, name);
        VX_TRY(load(ctx, folder, name, room, &size, value));
    }
    return VOXCLUST_OK;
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

json_t *vx_json_with(json_t *object, const char *name, json_t *value)
{
    if (json_object_set_new(object, name, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

json_t *vx_json_numbers(const double *values, size_t n)
{
    json_t *array = json_array();
    for (size_t i = 0; i < n; i++)
        array = vx_json_append(array, json_real(values[i]));
    return array;
}

static uint32_t add_bytes(uint32_t crc, const void *data, size_t size)
{
    return crc32_gzip_refl(crc, data, size);
}

static uint32_t tagged(char tag, const void *data, size_t size)
{
    return add_bytes(add_bytes(0, &tag, 1), data, size);
}

/* As voxclust-store(5) defines it. It is taken over values and not over text, since the digits that
 * stand for a number are up to whichever Jansson is installed. Its parser limits the depth. */
static uint32_t checksum_of(json_t *value) /* NOLINT(misc-no-recursion) */
{
    const char *key;
    json_t *item;
    uint32_t sum = 0;
    switch (json_typeof(value)) {
    case JSON_STRING: return tagged('s', json_string_value(value), json_string_length(value));
    case JSON_INTEGER: return tagged('i', &(int64_t){json_integer_value(value)}, sizeof(int64_t));
    case JSON_REAL: return tagged('r', &(double){json_real_value(value)}, sizeof(double));
    case JSON_ARRAY:
        sum = add_bytes(0, "a", 1);
        for (size_t i = 0; i < json_array_size(value); i++)
            sum = add_bytes(sum, &(uint32_t){checksum_of(json_array_get(value, i))}, sizeof sum);
        return sum;
    case JSON_OBJECT:
        json_object_foreach(value, key, item)
        {
            sum += add_bytes(add_bytes(0, key, strlen(key)), &(uint32_t){checksum_of(item)},
                             sizeof sum);
        }
        return tagged('o', &sum, sizeof sum);
    default: return add_bytes(0, json_is_null(value) ? "n" : json_is_true(value) ? "t" : "f", 1);
    }
}

vx_status vx_json_checksum(vx_context *ctx, json_t *value, uint32_t *checksum)
{
    *checksum = value ? checksum_of(value) : 0;
    return value ? VOXCLUST_OK : vx_json_no_memory(ctx);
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
