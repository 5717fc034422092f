#include "io/transaction.h"

/* The old set moves to LEAVING. Renaming that to LEFT records that whatever of the set is in the
 * folder from then on is new. So a commit can be undone from any point. */
#define LEAVING ".voxclust-leaving"
#define LEFT ".voxclust-left"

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
    VX_TRY(vx_folder_find(ctx, folder, LEFT, &left));
    if (left) {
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
    VX_TRY(move_in(ctx, folder, names, LEAVING));
    return vx_folder_remove(ctx, folder, LEAVING);
}

static vx_status swap(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    VX_TRY(vx_folder_make(ctx, folder, LEAVING));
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
