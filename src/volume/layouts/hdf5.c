#include "volume/layouts/hdf5.h"

#include <unistd.h>

vx_status vx_look_into_hdf5(const vx_plane_map *map, const char *path,
                            vx_status (*look)(void *arg, hid_t file), void *arg)
{
    vx_context *ctx = map->volume->ctx;
    int error = 0;
    hid_t file;
    vx_h5_handler handler = vx_h5_watch(&error);
    vx_status status = vx_h5_open(&(vx_volume){.ctx = ctx, .name = path}, path, &file);
    if (status == VOXCLUST_OK)
        status = look(arg, file);
    vx_h5_close(file);
    vx_h5_restore(handler);
    if (error == 0)
        return status;
    vx_forget_failure(ctx);
    return VX_SYSTEM(ctx, error, "cannot read %s", path);
}

vx_status vx_find_named_file(vx_context *ctx, const char *from, const char *name, vx_path *path)
{
    for (const char *rest = name; *rest; rest += strcspn(rest, "/\\"), rest += *rest != '\0') {
        VX_TRY(vx_path_beside(ctx, from, rest, path));
        if (access(path->text, F_OK) == 0)
            return VOXCLUST_OK;
    }
    return vx_path_beside(ctx, from, name, path);
}

typedef struct {
    const vx_volume *volume;
    const char *prefix;
    vx_vector *numbers;
    vx_status status;
} listing;

static herr_t add_number(hid_t group, const char *name, const H5L_info_t *link, void *arg)
{
    listing *l = arg;
    uint64_t number;
    (void)group;
    (void)link;
    if (strncmp(name, l->prefix, strlen(l->prefix)) != 0)
        return 0;
    name += strlen(l->prefix);
    if (!vx_scan_count(&name, &number) || *name)
        return 0;
    if (l->numbers->count < VX_MAX_FRAMES)
        l->status = vx_vector_append(l->numbers, &number, 1);
    else
        l->status = VX_BAD_INPUT(l->volume->ctx, "%s is past the limit of %s frames",
                                 l->volume->name, vx_grouped(VX_MAX_FRAMES).text);
    return l->status == VOXCLUST_OK ? 0 : -1;
}

static int by_size(const void *first, const void *second)
{
    const uint64_t *a = first, *b = second;
    return (*a > *b) - (*a < *b);
}

vx_status vx_list_numbered(const vx_plane_map *map, hid_t file, const char *group,
                           const char *prefix, vx_vector *numbers)
{
    listing l = {map->volume, prefix, numbers, VOXCLUST_OK};
    herr_t result = H5Literate_by_name(file, group, H5_INDEX_NAME, H5_ITER_NATIVE, NULL, add_number,
                                       &l, H5P_DEFAULT);
    VX_TRY(l.status);
    if (result < 0)
        return VX_BAD_INPUT(map->volume->ctx, "%s is damaged: HDF5 cannot list %s",
                            map->volume->name, group);
    vx_vector_sort(numbers, by_size);
    return VOXCLUST_OK;
}
