#include "volume/readers/h5_links.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "volume/fingerprint.h"

#define ORIGIN "${ORIGIN}"

/* ---- Finding a file, in the order of HDF5's H5F_prefix_open_file ---- */

static vx_path name_of_file(hid_t object)
{
    vx_path name = {""};
    H5Fget_name(object, name.text, sizeof name.text);
    return name;
}

static vx_status beside(vx_context *ctx, const char *file, const char *rest, vx_path *path)
{
    return vx_path_format(ctx, path, "%.*s%s", (int)(vx_basename(file) - file), file, rest);
}

vx_status vx_h5_prefixed(vx_context *ctx, hid_t from, const char *prefix, size_t length,
                         const char *name, vx_path *path)
{
    size_t n = strlen(ORIGIN);
    if (length < n || strncmp(prefix, ORIGIN, n) != 0)
        return vx_path_format(ctx, path, "%.*s%s%s", (int)length, prefix, length ? "/" : "", name);
    vx_path rest;
    VX_TRY(vx_path_format(ctx, &rest, "./%.*s/%s", (int)(length - n), prefix + n, name));
    return beside(ctx, name_of_file(from).text, rest.text, path);
}

/* Does nothing if the file has been found already. */
static vx_status try_path(vx_volume *volume, const char *path, hid_t *file)
{
    struct stat info;
    if (*file >= 0 || stat(path, &info) != 0 || !S_ISREG(info.st_mode))
        return VOXCLUST_OK;
    *file = vx_h5_open_other(path);
    return *file >= 0 ? vx_fingerprint_add_file(volume, path) : VOXCLUST_OK;
}

static vx_status search(vx_volume *volume, hid_t from, const char *name, const char *folders,
                        hid_t *file)
{
    vx_path parent = name_of_file(from), path, resolved;
    if (name[0] == '/') {
        VX_TRY(try_path(volume, name, file));
        name = vx_basename(name);
    }
    for (size_t n; folders && *folders; folders += n + (folders[n] == ':')) {
        n = strcspn(folders, ":");
        VX_TRY(vx_h5_prefixed(volume->ctx, from, folders, n, name, &path));
        VX_TRY(n > 0 ? try_path(volume, path.text, file) : VOXCLUST_OK);
    }
    VX_TRY(beside(volume->ctx, parent.text, name, &path));
    VX_TRY(try_path(volume, path.text, file));
    VX_TRY(try_path(volume, name, file));
    if (*file >= 0 || !realpath(parent.text, resolved.text))
        return VOXCLUST_OK;
    VX_TRY(beside(volume->ctx, resolved.text, name, &path));
    return try_path(volume, path.text, file);
}

vx_status vx_h5_find_file(vx_volume *volume, hid_t from, const char *name, const char *variable,
                          hid_t *file)
{
    *file = H5I_INVALID_HID;
    vx_status status = search(volume, from, name, getenv(variable), file);
    if (status != VOXCLUST_OK)
        vx_h5_close(*file);
    return status;
}

/* ---- Links ---- */

/* NOLINTBEGIN(misc-no-recursion): links lead to links, up to VX_H5_MAX_DEPTH */
static vx_status follow(vx_volume *volume, hid_t from, const char *path, int depth, hid_t *object);

static vx_status follow_external(vx_volume *volume, hid_t group, const char *link, const char *name,
                                 const char *target, int depth, hid_t *object)
{
    hid_t file;
    VX_TRY(vx_h5_find_file(volume, group, name, "HDF5_EXT_PREFIX", &file));
    if (file < 0)
        return VX_BAD_INPUT(volume->ctx,
                            "%s links its %s to the file %s, which is missing or damaged",
                            volume->name, link, name);
    vx_status status = follow(volume, file, target, depth, object);
    vx_h5_close(file);
    if (status == VOXCLUST_OK && *object < 0)
        return VX_BAD_INPUT(volume->ctx, "%s links its %s to %s in %s, which has no such thing",
                            volume->name, link, target, name);
    return status;
}

static vx_status follow_link(vx_volume *volume, hid_t group, const char *link, int depth,
                             hid_t *object)
{
    H5L_info_t info;
    char value[2 * PATH_MAX];
    const char *name, *target;
    if (H5Lexists(group, link, H5P_DEFAULT) <= 0 ||
        H5Lget_info(group, link, &info, H5P_DEFAULT) < 0)
        return VOXCLUST_OK;
    if (info.type == H5L_TYPE_HARD) {
        *object = H5Oopen(group, link, H5P_DEFAULT);
        return VOXCLUST_OK;
    }
    if (depth == VX_H5_MAX_DEPTH)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its link %s leads in a circle",
                            volume->name, link);
    bool read = info.u.val_size <= sizeof value &&
                H5Lget_val(group, link, value, sizeof value, H5P_DEFAULT) >= 0;
    if (read && info.type == H5L_TYPE_EXTERNAL &&
        H5Lunpack_elink_val(value, info.u.val_size, NULL, &name, &target) >= 0)
        return follow_external(volume, group, link, name, target, depth + 1, object);
    if (read && info.type == H5L_TYPE_SOFT)
        VX_TRY(follow(volume, group, value, depth + 1, object));
    if (*object < 0)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its link %s leads nowhere", volume->name,
                            link);
    return VOXCLUST_OK;
}

static vx_status follow(vx_volume *volume, hid_t from, const char *path, int depth, hid_t *object)
{
    vx_path steps;
    char *rest;
    *object = H5I_INVALID_HID;
    VX_TRY(vx_poll(volume->ctx));
    VX_TRY(vx_path_format(volume->ctx, &steps, "%s", path));
    *object = H5Oopen(from, path[0] == '/' ? "/" : ".", H5P_DEFAULT);
    for (const char *link = strtok_r(steps.text, "/", &rest); link && *object >= 0;
         link = strtok_r(NULL, "/", &rest)) {
        if (strcmp(link, ".") == 0)
            continue;
        hid_t group = *object;
        *object = H5I_INVALID_HID;
        vx_status status = follow_link(volume, group, link, depth, object);
        vx_h5_close(group);
        VX_TRY(status);
    }
    return VOXCLUST_OK;
}
/* NOLINTEND(misc-no-recursion) */

vx_status vx_h5_follow(vx_volume *volume, hid_t from, const char *path, hid_t *object)
{
    return follow(volume, from, path, 0, object);
}
