#include "io/transaction.h"

#include <string.h>

/* The old set moves to LEAVING. Renaming that to LEFT records that whatever of the set is in the
 * folder from then on is new. So a commit can be undone from any point. */
#define LEAVING ".voxclust-leaving"
#define LEFT ".voxclust-left"

/* Lies among the old files, and names the set, a line each. */
#define MANIFEST "/.names"

typedef struct {
    char text[4096];
    const char *names[VX_MAX_SET + 1];
} manifest;

static vx_status write_manifest(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    manifest m = {0};
    for (; *names; names++)
        vx_append(m.text, sizeof m.text, "%s\n", *names);
    VX_TRY(vx_folder_put(ctx, folder, LEAVING MANIFEST, m.text, strlen(m.text)));
    return vx_folder_sync(ctx, folder, LEAVING);
}

/* Leaves `names` alone unless the file holds some. None may lead out of the folder. */
static vx_status read_manifest(vx_context *ctx, const vx_folder *folder, const char *file,
                               manifest *m, const char *const **names)
{
    uint64_t size;
    size_t n = 0;
    char *rest = NULL;
    *m = (manifest){0};
    VX_TRY(vx_folder_get(ctx, folder, file, m->text, sizeof m->text - 1, &size));
    for (char *name = strtok_r(m->text, "\n", &rest); name && n < VX_MAX_SET;
         name = strtok_r(NULL, "\n", &rest))
        if (!strchr(name, '/') && name[strspn(name, ".")] != '\0')
            m->names[n++] = name;
    *names = n > 0 ? m->names : *names;
    return VOXCLUST_OK;
}

static vx_status move(vx_context *ctx, const vx_folder *folder, const char *name, const char *from,
                      const char *to)
{
    vx_path source, target;
    bool found;
    VX_TRY(vx_path_format(ctx, &source, "%s/%s", from, name));
    VX_TRY(vx_path_format(ctx, &target, "%s/%s", to, name));
    VX_TRY(vx_folder_find(ctx, folder, source.text, &found));
    return found ? vx_folder_rename(ctx, folder, source.text, target.text) : VOXCLUST_OK;
}

static vx_status move_out(vx_context *ctx, const vx_folder *folder, const char *const *names,
                          const char *to)
{
    for (size_t i = 0; names[i]; i++)
        VX_TRY(move(ctx, folder, names[i], ".", to));
    return VOXCLUST_OK;
}

static vx_status move_in(vx_context *ctx, const vx_folder *folder, const char *const *names,
                         const char *from)
{
    for (size_t i = 1; names[i]; i++)
        VX_TRY(move(ctx, folder, names[i], from, "."));
    VX_TRY(vx_folder_sync(ctx, folder, "."));
    return move(ctx, folder, names[0], from, ".");
}

bool vx_transaction_is_pending(const vx_folder *folder)
{
    return vx_folder_has(folder, LEAVING) || vx_folder_has(folder, LEFT);
}

vx_status vx_transaction_recover(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    bool left, marked, leaving;
    manifest m;
    VX_TRY(vx_folder_find(ctx, folder, LEFT, &left));
    if (left) {
        VX_TRY(read_manifest(ctx, folder, LEFT MANIFEST, &m, &names));
        VX_TRY(vx_folder_find(ctx, folder, names[0], &marked));
        if (marked) {
            VX_TRY(vx_folder_remove(ctx, folder, VX_STAGING));
            return vx_folder_remove(ctx, folder, LEFT);
        }
        VX_TRY(vx_folder_make(ctx, folder, VX_STAGING));
        VX_TRY(move_out(ctx, folder, names, VX_STAGING));
        VX_TRY(vx_folder_rename(ctx, folder, LEFT, LEAVING));
    }
    VX_TRY(vx_folder_find(ctx, folder, LEAVING, &leaving));
    if (!leaving)
        return VOXCLUST_OK;
    if (!left)
        VX_TRY(read_manifest(ctx, folder, LEAVING MANIFEST, &m, &names));
    VX_TRY(move_in(ctx, folder, names, LEAVING));
    return vx_folder_remove(ctx, folder, LEAVING);
}

static vx_status swap(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    VX_TRY(vx_folder_make(ctx, folder, LEAVING));
    VX_TRY(write_manifest(ctx, folder, names));
    VX_TRY(move_out(ctx, folder, names, LEAVING));
    VX_TRY(vx_folder_rename(ctx, folder, LEAVING, LEFT));
    return move_in(ctx, folder, names, VX_STAGING);
}

vx_status vx_transaction_commit_with(vx_context *ctx, const vx_folder *folder,
                                     const char *const *names, vx_status (*then)(void *arg),
                                     void *arg)
{
    vx_status status = swap(ctx, folder, names);
    if (status == VOXCLUST_OK) {
        status = vx_folder_sync(ctx, folder, ".");
        if (status == VOXCLUST_OK && then)
            status = then(arg);
        if (status != VOXCLUST_OK)
            move(ctx, folder, names[0], ".", VX_STAGING);
    }
    if (vx_transaction_recover(ctx, folder, names) != VOXCLUST_OK && status == VOXCLUST_OK) {
        vx_warn(ctx, "the new files are in place, but some old ones remain: %s", ctx->message);
        vx_forget_failure(ctx);
    }
    return status;
}

vx_status vx_transaction_commit(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    return vx_transaction_commit_with(ctx, folder, names, NULL, NULL);
}
