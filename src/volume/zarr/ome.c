#include "volume/zarr/ome.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "volume/fingerprint.h"

typedef struct {
    vx_volume *volume;
    size_t rank;
    vx_zarr_axis *axes;
    struct stat array; /* its folder */
    bool found;
} reading;

static vx_short_text short_text(const char *text)
{
    vx_short_text copy;
    snprintf(copy.text, sizeof copy.text, "%s", text ? text : "");
    return copy;
}

static void name_axis(vx_zarr_axis *axis, const char *name)
{
    axis->name = short_text(name);
    axis->letter = vx_axes_letter(axis->name.text);
}

/* Version 3 has a field for them, and xarray an attribute for version 2. */
static void read_dimension_names(const reading *r, const vx_zarr_node *array)
{
    const json_t *names = json_object_get(array->metadata, "dimension_names");
    if (!json_is_array(names))
        names = json_object_get(array->attributes, "_ARRAY_DIMENSIONS");
    for (size_t a = 0; a < r->rank; a++) {
        r->axes[a] = (vx_zarr_axis){.step = 1};
        name_axis(&r->axes[a], json_array_size(names) == r->rank
                                   ? json_string_value(json_array_get(names, a))
                                   : NULL);
    }
}

/* An axis is an object, or in version 0.3 a name. Before that there were always five. Its type
 * counts for more than its name, and space is zyx unless the names say otherwise. */
static vx_status read_ome_axes(const reading *r, const vx_zarr_node *group, const json_t *list)
{
    static const char *const five[] = {"t", "c", "z", "y", "x"};
    const char *space = "xyz?????";
    for (size_t a = 0; !list && r->rank == VX_COUNT(five) && a < r->rank; a++)
        if (!r->axes[a].name.text[0])
            name_axis(&r->axes[a], five[a]);
    if (list && json_array_size(list) != r->rank)
        return vx_zarr_damaged(group, "list of axes for its array");
    for (size_t a = json_array_size(list); a-- > 0;) {
        const json_t *item = json_array_get(list, a);
        const char *type = vx_zarr_text(item, "type");
        vx_zarr_axis *axis = &r->axes[a];
        name_axis(axis,
                  json_is_string(item) ? json_string_value(item) : vx_zarr_text(item, "name"));
        axis->unit = short_text(vx_zarr_text(item, "unit"));
        if (strcmp(type, "time") == 0 || strcmp(type, "channel") == 0)
            axis->letter = type[0];
        if (strcmp(type, "space") == 0 && !strchr("xyz", axis->letter))
            axis->letter = *space;
        space += strcmp(type, "space") == 0;
    }
    return VOXCLUST_OK;
}

static bool is_vector(const json_t *values, size_t rank)
{
    for (size_t a = 0; a < rank; a++)
        if (!json_is_number(json_array_get(values, a)))
            return false;
    return json_array_size(values) == rank;
}

/* Each is applied to the outcome of those before it. */
static void transform(const reading *r, const json_t *owner)
{
    const json_t *list = json_object_get(owner, "coordinateTransformations");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *type = vx_zarr_text(json_array_get(list, i), "type");
        const json_t *values = json_object_get(json_array_get(list, i), type);
        bool scales = strcmp(type, "scale") == 0, moves = strcmp(type, "translation") == 0;
        bool usable = (scales || moves) && is_vector(values, r->rank);
        if (!usable && strcmp(type, "identity") != 0)
            vx_warn(r->volume->ctx,
                    "%s has a transformation '%.40s' that is not understood, so its voxel size, "
                    "place or times may be wrong",
                    r->volume->name, type);
        for (size_t a = 0; a < r->rank && usable; a++) {
            double value = json_number_value(json_array_get(values, a));
            r->axes[a].start = scales ? r->axes[a].start * value : r->axes[a].start + value;
            r->axes[a].step *= scales ? value : 1;
        }
    }
}

static void name_channels(vx_alternatives *channel, const vx_zarr_node *group)
{
    const json_t *list = json_object_get(vx_zarr_ome(group, "omero"), "channels");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *label = vx_zarr_text(json_array_get(list, i), "label");
        if (!label[0]) {
            channel->names[0] = '\0';
            return;
        }
        vx_append(channel->names, sizeof channel->names, "%s%s", i ? ", " : "", label);
    }
}

static vx_status take_level(reading *r, const vx_zarr_node *group, const json_t *multiscale,
                            const json_t *level)
{
    vx_path path;
    r->found = true;
    VX_TRY(read_ome_axes(r, group, json_object_get(multiscale, "axes")));
    transform(r, level);
    transform(r, multiscale);
    name_channels(&r->volume->channel, group);
    VX_TRY(vx_path_format(r->volume->ctx, &path, "%s/%s", group->folder.path.text,
                          group->version == 2 ? ".zattrs" : "zarr.json"));
    return vx_fingerprint_add_file(r->volume, path.text);
}

static vx_status look_in(reading *r, const vx_zarr_node *group)
{
    const json_t *all = vx_zarr_ome(group, "multiscales");
    for (size_t m = 0; m < json_array_size(all); m++) {
        const json_t *levels = json_object_get(json_array_get(all, m), "datasets");
        for (size_t i = 0; i < json_array_size(levels); i++) {
            const char *path = vx_zarr_text(json_array_get(levels, i), "path");
            struct stat info;
            if (fstatat(group->folder.fd, path + strspn(path, "/"), &info, 0) == 0 &&
                info.st_dev == r->array.st_dev && info.st_ino == r->array.st_ino)
                return take_level(r, group, json_array_get(all, m), json_array_get(levels, i));
        }
    }
    return VOXCLUST_OK;
}

vx_status vx_zarr_read_axes(vx_volume *volume, const vx_zarr_node *array, size_t rank,
                            vx_zarr_axis *axes)
{
    reading r = {.volume = volume, .rank = rank, .axes = axes};
    vx_path root, above;
    read_dimension_names(&r, array);
    if (fstat(array->folder.fd, &r.array) != 0 || !realpath(volume->name, root.text))
        return VX_SYSTEM(volume->ctx, errno, "cannot read %s", array->folder.path.text);
    VX_TRY(vx_path_format(volume->ctx, &above, "%s%s", root.text,
                          volume->dataset ? volume->dataset : ""));
    vx_status status = VOXCLUST_OK;
    for (char *slash; status == VOXCLUST_OK && !r.found && (slash = strrchr(above.text, '/'));) {
        vx_zarr_node group;
        *slash = '\0';
        if (!vx_zarr_is_node(above.text))
            continue;
        status = vx_zarr_node_open(volume->ctx, above.text, &group);
        if (status == VOXCLUST_OK)
            status = look_in(&r, &group);
        vx_zarr_node_close(&group);
    }
    return status;
}
