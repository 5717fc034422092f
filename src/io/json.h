/* JSON files in folders, through Jansson. */
#ifndef VX_IO_JSON_H
#define VX_IO_JSON_H

#include <jansson.h>

#include "io/folder.h"

/* Writes `value` and releases it. NULL, which is how Jansson reports a failure to build it, is an
 * error. */
vx_status vx_json_put(vx_context *ctx, const vx_folder *folder, const char *name, json_t *value);

/* Gives NULL if the file is absent or is not JSON. */
vx_status vx_json_get(vx_context *ctx, const vx_folder *folder, const char *name, json_t **value);

/* json_loadb and json_unpack, but a lack of memory is an error and does not pass for damage. Text
 * that is not JSON gives NULL, and a value that does not fit the format clears `matches`. */
vx_status vx_json_parse(vx_context *ctx, const char *text, size_t size, json_t **value);
vx_status vx_json_unpack(vx_context *ctx, json_t *value, bool *matches, const char *format, ...);

/* A string from any bytes: if they are not UTF-8, those above ASCII become question marks. */
json_t *vx_json_text(const char *text);

json_t *vx_json_numbers(const double *values, size_t n);

/* Appends `item` to `array` and returns the array, or releases both and returns NULL. */
json_t *vx_json_append(json_t *array, json_t *item);

/* The same for a member of an object. */
json_t *vx_json_with(json_t *object, const char *name, json_t *value);

/* A CRC-32 of the value, whatever its layout in a file. */
vx_status vx_json_checksum(vx_context *ctx, json_t *value, uint32_t *checksum);

/* vx_json_put for an object, which first gains a member "checksum" over all its others. */
vx_status vx_json_put_checked(vx_context *ctx, const vx_folder *folder, const char *name,
                              json_t *value);

/* Removes that member, and tells whether it was right. */
vx_status vx_json_check(vx_context *ctx, json_t *value, bool *intact);

vx_status vx_json_no_memory(vx_context *ctx);

#endif
