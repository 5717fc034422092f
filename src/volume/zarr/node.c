#include "volume/zarr/node.h"

#include <string.h>

enum {
    TREE_FACTOR = 16, /* Jansson's tree takes about this many bytes for one of dense text */
    SAFE_DIGITS = 18  /* an integer of more may not fit Jansson's */
};

const char *const vx_zarr_node_files[] = {"zarr.json", ".zarray", ".zgroup", ".zattrs", NULL};

/* ---- JSON as Python writes it ---- */

static char *put(char *out, const char *text, size_t n)
{
    return (char *)memcpy(out, text, n) + n;
}

/* Copies the string that starts at `*text`, with a space for each NUL, which Jansson refuses. */
static char *copy_string(const char **text, char *out)
{
    const char *at = *text;
    for (*out++ = *at++; *at && *at != '"';) {
        bool is_nul = strncmp(at, "\\u0000", 6) == 0;
        size_t n = is_nul ? 6 : at[0] == '\\' && at[1] ? 2 : 1;
        out = put(out, is_nul ? "\\u0020" : at, n);
        at += n;
    }
    if (*at)
        *out++ = *at++;
    *text = at;
    return out;
}

static bool needs_quotes(const char *word, size_t n)
{
    size_t sign = word[0] == '-';
    word += sign;
    n -= sign;
    return (n == 3 && strncmp(word, "NaN", n) == 0) ||
           (n == 8 && strncmp(word, "Infinity", n) == 0) ||
           (n > SAFE_DIGITS && strspn(word, "0123456789") == n);
}

/* Makes strings of NaN, Infinity and very long integers, and gives the new size. That is at most
 * twice the old. */
static size_t make_strict(const char *text, char *strict)
{
    char *out = strict;
    if (strncmp(text, "\xef\xbb\xbf", 3) == 0)
        text += 3;
    while (*text) {
        if (*text == '"') {
            out = copy_string(&text, out);
            continue;
        }
        size_t n = vx_max(strcspn(text, "\"{}[],: \t\r\n"), 1);
        bool quoted = needs_quotes(text, n);
        out = put(put(put(out, "\"", quoted), text, n), "\"", quoted);
        text += n;
    }
    return (size_t)(out - strict);
}

static vx_status parse(vx_zarr_node *node, const char *name, uint64_t size, json_t **value)
{
    vx_context *ctx = node->arena.ctx;
    vx_arena arena = vx_arena_new(ctx);
    char *text = VX_NEW(&arena, char, size + 1), *strict = VX_NEW(&arena, char, 2 * size);
    vx_status status =
        strict ? vx_folder_get(ctx, &node->folder, name, text, size, &(uint64_t){0}) : arena.status;
    if (status == VOXCLUST_OK)
        status = vx_json_parse(ctx, strict, make_strict(text, strict), value);
    vx_arena_free(&arena);
    return status;
}

/* Gives NULL if the file is absent. */
static vx_status load(vx_zarr_node *node, const char *name, json_t **value)
{
    vx_context *ctx = node->arena.ctx;
    const char *path = node->folder.path.text;
    uint64_t size;
    VX_TRY(vx_folder_get(ctx, &node->folder, name, NULL, 0, &size));
    if (size == UINT64_MAX)
        return VOXCLUST_OK;
    if (size > VX_MAX_METADATA)
        return VX_BAD_INPUT(ctx, "%s/%s is larger than the %s allowed for metadata", path, name,
                            vx_bytes(VX_MAX_METADATA).text);
    vx_charge(&node->arena, TREE_FACTOR * size);
    VX_TRY(node->arena.status);
    VX_TRY(parse(node, name, size, value));
    if (!json_is_object(*value))
        return VX_BAD_INPUT(ctx, "%s/%s is damaged: it is not a JSON object", path, name);
    return VOXCLUST_OK;
}

/* ---- Nodes ---- */

bool vx_zarr_is_node(const char *path)
{
    for (const char *const *name = vx_zarr_node_files; *name; name++)
        if (vx_path_exists(path, *name))
            return true;
    return false;
}

static vx_status check_version(const vx_zarr_node *node)
{
    const json_t *stated = json_object_get(node->metadata, "zarr_format");
    if (!json_is_integer(stated))
        return vx_zarr_damaged(node, "zarr_format");
    if (json_integer_value(stated) != node->version)
        return vx_zarr_unsupported(node, "zarr_format",
                                   vx_grouped((uint64_t)json_integer_value(stated)).text);
    return VOXCLUST_OK;
}

vx_status vx_zarr_node_open(vx_context *ctx, const char *path, vx_zarr_node *node)
{
    *node = (vx_zarr_node){.arena = vx_arena_new(ctx), .folder.fd = -1};
    if (!vx_zarr_is_node(path))
        return VOXCLUST_OK;
    VX_TRY(vx_folder_open(ctx, path, &node->folder));
    VX_TRY(load(node, "zarr.json", &node->metadata));
    if (node->metadata) {
        node->version = 3;
        const char *type = vx_zarr_text(node->metadata, "node_type");
        node->is_array = strcmp(type, "array") == 0;
        if (!node->is_array && strcmp(type, "group") != 0)
            return vx_zarr_damaged(node, "node_type");
        node->attributes = json_incref(json_object_get(node->metadata, "attributes"));
    } else {
        VX_TRY(load(node, ".zarray", &node->metadata));
        VX_TRY(load(node, ".zattrs", &node->attributes));
        node->is_array = node->metadata != NULL;
        node->version = 2;
    }
    return node->metadata ? check_version(node) : VOXCLUST_OK;
}

void vx_zarr_node_close(vx_zarr_node *node)
{
    json_decref(node->attributes);
    json_decref(node->metadata);
    node->attributes = node->metadata = NULL;
    vx_folder_close(&node->folder);
    vx_arena_free(&node->arena);
}

static bool leads_down(const char *path)
{
    bool down = false;
    for (size_t n; *(path += strspn(path, "/")); path += n) {
        n = strcspn(path, "/");
        if (n == 2 && strncmp(path, "..", n) == 0)
            return false;
        down |= n > 1 || path[0] != '.';
    }
    return down;
}

vx_status vx_zarr_node_follow(const vx_zarr_node *parent, const char *path, vx_zarr_node *node)
{
    vx_context *ctx = parent->arena.ctx;
    const char *above = parent->folder.path.text;
    vx_path whole;
    *node = (vx_zarr_node){.arena = vx_arena_new(ctx), .folder.fd = -1};
    if (!leads_down(path))
        return VX_BAD_INPUT(
            ctx, "%s is damaged: it names the path '%.200s', which is not within it", above, path);
    VX_TRY(vx_path_format(ctx, &whole, "%s/%s", above, path + strspn(path, "/")));
    VX_TRY(vx_zarr_node_open(ctx, whole.text, node));
    if (node->version == 0)
        return VX_BAD_INPUT(ctx, "%s is incomplete: it lists '%.200s', which is not there", above,
                            path);
    return VOXCLUST_OK;
}

json_t *vx_zarr_ome(const vx_zarr_node *node, const char *key)
{
    json_t *value = json_object_get(json_object_get(node->attributes, "ome"), key);
    return value ? value : json_object_get(node->attributes, key);
}

const char *vx_zarr_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

vx_status vx_zarr_damaged(const vx_zarr_node *node, const char *what)
{
    return VX_BAD_INPUT(node->arena.ctx, "%s is damaged: its metadata has no valid %s",
                        node->folder.path.text, what);
}

vx_status vx_zarr_unsupported(const vx_zarr_node *node, const char *what, const char *name)
{
    return VX_BAD_INPUT(node->arena.ctx,
                        "%s uses the %s '%.*s', which voxclust does not read; save it again with "
                        "Zarr's defaults",
                        node->folder.path.text, what, (int)vx_min(strcspn(name, "\r\n"), 60), name);
}
