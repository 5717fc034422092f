#include "base/stage.h"

/* The old set moves to LEAVING. Renaming that to LEFT records that whatever of the set is in the
 * folder from then on is new. So a commit can be undone from any point. */
#define LEAVING ".voxclust-leaving"
#define LEFT ".voxclust-left"

static vx_status move(vx_context *ctx, const vx_folder *folder, const char *name, const char *from,
                      const char *to)
{
    vx_path source, target;
    VX_TRY(vx_path_format(ctx, &source, "%s/%s", from, name));
    VX_TRY(vx_path_format(ctx, &target, "%s/%s", to, name));
    if (!vx_folder_has(folder, source.text))
        return VOXCLUST_OK;
    return vx_folder_rename(ctx, folder, source.text, target.text);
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

vx_status vx_stage_recover(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    if (vx_folder_has(folder, LEFT)) {
        if (vx_folder_has(folder, names[0])) {
            VX_TRY(vx_folder_remove(ctx, folder, VX_STAGE));
            return vx_folder_remove(ctx, folder, LEFT);
        }
        VX_TRY(move_out(ctx, folder, names, VX_STAGE));
        VX_TRY(vx_folder_rename(ctx, folder, LEFT, LEAVING));
    }
    if (!vx_folder_has(folder, LEAVING))
        return VOXCLUST_OK;
    VX_TRY(move_in(ctx, folder, names, LEAVING));
    return vx_folder_remove(ctx, folder, LEAVING);
}

static vx_status swap(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    VX_TRY(vx_folder_make(ctx, folder, LEAVING));
    VX_TRY(move_out(ctx, folder, names, LEAVING));
    VX_TRY(vx_folder_rename(ctx, folder, LEAVING, LEFT));
    VX_TRY(move_in(ctx, folder, names, VX_STAGE));
    vx_status status = vx_folder_sync(ctx, folder, ".");
    if (status != VOXCLUST_OK)
        move(ctx, folder, names[0], ".", VX_STAGE);
    return status;
}

vx_status vx_stage_commit(vx_context *ctx, const vx_folder *folder, const char *const *names)
{
    vx_status status = swap(ctx, folder, names);
    vx_status tidied = vx_stage_recover(ctx, folder, names);
    return status != VOXCLUST_OK ? status : tidied;
}
