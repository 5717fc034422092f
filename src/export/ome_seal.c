#include "export/ome_seal.h"

#include <errno.h>
#include <isa-l/crc.h>
#include <string.h>
#include <sys/stat.h>

#include "base/random.h"

#define ATTRIBUTES ".zattrs"

enum { PIECE = 1 << 15 };

/* The sum over all entries, so that their order does not count. */
typedef struct {
    vx_context *ctx;
    const vx_folder *root;
    const char *within;
    uint32_t *sum;
} summing;

static vx_status checksum_file(vx_context *ctx, const char *path, uint32_t *crc)
{
    unsigned char piece[PIECE];
    vx_file file;
    uint64_t size = 0;
    vx_status status = vx_file_open(ctx, path, &file, &size);
    for (uint64_t at = 0; at < size && status == VOXCLUST_OK; at += PIECE) {
        size_t n = vx_min(PIECE, size - at);
        status = vx_file_read(ctx, file, piece, n, at);
        *crc = status == VOXCLUST_OK ? crc32_gzip_refl(*crc, piece, n) : 0;
    }
    vx_file_close(&file);
    return status;
}

/* macOS leaves a .DS_Store in each folder that it shows. */
static vx_status add_entry(void *arg, const char *entry)
{
    const summing *s = arg;
    vx_path name, path;
    struct stat info;
    uint32_t crc = 0;
    VX_TRY(vx_poll(s->ctx));
    VX_TRY(vx_path_format(s->ctx, &name, "%s/%s", s->within, entry));
    VX_TRY(vx_path_format(s->ctx, &path, "%s%s", s->root->path.text, name.text + 1));
    if (strcmp(name.text, "./" ATTRIBUTES) == 0 || strcmp(entry, ".DS_Store") == 0)
        return VOXCLUST_OK;
    if (lstat(path.text, &info) != 0)
        return VX_SYSTEM(s->ctx, errno, "cannot read %s", path.text);
    if (S_ISREG(info.st_mode))
        VX_TRY(checksum_file(s->ctx, path.text, &crc));
    *s->sum += (uint32_t)vx_hash(vx_hash_text(crc, name.text), info.st_mode & S_IFMT);
    if (!S_ISDIR(info.st_mode))
        return VOXCLUST_OK;
    return vx_folder_list(s->ctx, s->root, name.text, add_entry,
                          &(summing){s->ctx, s->root, name.text, s->sum});
}

static vx_status checksum_tree(vx_context *ctx, const vx_folder *root, uint32_t *sum)
{
    *sum = 0;
    return vx_folder_list(ctx, root, ".", add_entry, &(summing){ctx, root, ".", sum});
}

vx_status vx_ome_seal(vx_context *ctx, const vx_folder *root, json_t *attributes)
{
    uint32_t sum;
    vx_status status = checksum_tree(ctx, root, &sum);
    if (status != VOXCLUST_OK) {
        json_decref(attributes);
        return status;
    }
    json_t *seal = json_pack("{ss sI}", "version", PACKAGE_VERSION, "files", (json_int_t)sum);
    return vx_json_put_checked(ctx, root, ATTRIBUTES, vx_json_with(attributes, "voxclust", seal));
}

static vx_status check_root(vx_context *ctx, const vx_folder *root, json_t *attributes,
                            bool *intact)
{
    const json_t *recorded = json_object_get(json_object_get(attributes, "voxclust"), "files");
    uint32_t sum;
    if (recorded)
        VX_TRY(vx_json_check(ctx, attributes, intact));
    if (!*intact)
        return VOXCLUST_OK;
    *intact = false;
    VX_TRY(checksum_tree(ctx, root, &sum));
    *intact = json_integer_value(recorded) == sum;
    return VOXCLUST_OK;
}

vx_status vx_ome_check_seal(vx_context *ctx, const char *path, bool *intact)
{
    struct stat info;
    vx_folder root;
    json_t *attributes = NULL;
    *intact = false;
    if (lstat(path, &info) != 0 || !S_ISDIR(info.st_mode))
        return VOXCLUST_OK;
    vx_status status = vx_folder_open(ctx, path, &root);
    if (status == VOXCLUST_OK)
        status = vx_json_get(ctx, &root, ATTRIBUTES, &attributes);
    if (status == VOXCLUST_OK)
        status = check_root(ctx, &root, attributes, intact);
    json_decref(attributes);
    vx_folder_close(&root);
    return status;
}
