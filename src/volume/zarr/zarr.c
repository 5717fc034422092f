#include "volume/zarr/zarr.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "base/random.h"
#include "volume/fingerprint.h"
#include "volume/units.h"
#include "volume/zarr/find.h"
#include "volume/zarr/ome.h"
#include "volume/zarr/reader.h"

/* The path itself, unless it names a file of metadata. */
static vx_path folder_of(const char *path)
{
    const char *name = vx_basename(path);
    vx_path folder = {"."};
    if (vx_word_index(vx_zarr_node_files, name) < 0 || vx_is_folder(path))
        snprintf(folder.text, sizeof folder.text, "%s", path);
    else if (name > path)
        snprintf(folder.text, sizeof folder.text, "%.*s", (int)vx_max((size_t)(name - path) - 1, 1),
                 path);
    return folder;
}

bool vx_zarr_claims(const char *path)
{
    vx_path folder = folder_of(path);
    return access(path, F_OK) == 0 && vx_zarr_is_node(folder.text) &&
           !vx_path_exists(folder.text, "seals/.zarray") &&
           !vx_path_exists(folder.text, "../seals/.zarray");
}

/* ---- Axes ---- */

/* The array's axes, less those of length 1 whose names mean nothing to us. */
typedef struct {
    vx_array array;
    size_t origins[VX_MAX_RANK];
    vx_zarr_axis stated[VX_MAX_RANK]; /* by the Zarr array's own axes */
} axis_map;

static vx_status name_axes(vx_volume *volume, const vx_zarr_array *array, axis_map *map)
{
    bool any_known = false;
    for (size_t a = 0; a < array->rank; a++)
        any_known |= map->stated[a].letter != '?' && !volume->options.axes;
    for (size_t a = 0; a < array->rank; a++) {
        const vx_zarr_axis *axis = &map->stated[a];
        bool repeated = axis->letter != '?' && vx_array_find(&map->array, axis->letter) != SIZE_MAX;
        bool strange = any_known && (axis->letter == '?' || repeated);
        if (strange && array->axes[a].length > 1)
            return VX_BAD_INPUT(volume->ctx,
                                "%s does not say what its axis %zu, called '%s', is; give --axes, "
                                "with one of t, z, y, x and c for each of its %zu axes",
                                volume->name, a + 1, axis->name.text, array->rank);
        if (strange)
            continue;
        map->origins[map->array.rank] = a;
        vx_array_add(&map->array, axis->letter, array->axes[a].length);
    }
    VX_TRY(vx_axes_take_given(volume, &map->array));
    volume->unnamed = vx_array_find(&map->array, '?') != SIZE_MAX;
    return vx_axes_name(volume, &map->array, "--axes settles it");
}

/* What the metadata says of the axis with this letter. NULL if --axes has turned space into time
 * or the reverse, or if its numbers are of no use. */
static const vx_zarr_axis *stated_for(const axis_map *map, char letter)
{
    size_t a = vx_array_find(&map->array, letter);
    const vx_zarr_axis *axis = a == SIZE_MAX ? NULL : &map->stated[map->origins[a]];
    bool alike = axis && strchr(letter == 't' ? "t" : "zyx", axis->letter);
    return alike && fabs(axis->step) > 1e-30 && fabs(axis->step) < 1e30 && fabs(axis->start) < 1e30
               ? axis
               : NULL;
}

/* The symbol of the fastest axis's unit, if it is a familiar one. */
static const char *common_unit(const vx_geometry *geometry, const axis_map *map)
{
    static const char *const familiar[] = {"m", "mm", "nm"};
    const vx_zarr_axis *fastest = stated_for(map, geometry->axes[geometry->n_axes - 1].name[0]);
    for (size_t i = 0; fastest && i < VX_COUNT(familiar); i++) {
        double size = 1;
        if (vx_length_convert(&size, fastest->unit.text, familiar[i]) && size == 1)
            return familiar[i];
    }
    return "um";
}

static void set_geometry(vx_geometry *geometry, const axis_map *map)
{
    const char *common = common_unit(geometry, map);
    for (vx_axis *a = geometry->axes; a < geometry->axes + geometry->n_axes; a++) {
        const vx_zarr_axis *stated = stated_for(map, a->name[0]);
        if (!stated)
            continue;
        a->start = stated->start;
        a->step = stated->step;
        bool converted = vx_length_convert(&a->start, stated->unit.text, common) &&
                         vx_length_convert(&a->step, stated->unit.text, common);
        snprintf(a->units, sizeof a->units, "%s", converted ? common : stated->unit.text);
    }
}

static void set_times(vx_volume *volume, const vx_zarr_axis *time)
{
    if (!time || time->step < 0)
        return;
    const char *unit = time->unit.text[0] ? time->unit.text : "s";
    double start = time->start, step = time->step;
    if (!(vx_time_to_seconds(&start, unit) && vx_time_to_seconds(&step, unit)) &&
        volume->n_frames > 1)
        vx_warn(volume->ctx, "%s measures time in '%s', which is taken for seconds", volume->name,
                unit);
    for (uint64_t f = 0; f < volume->n_frames; f++)
        volume->times[f] = start + (double)f * step;
}

static vx_status describe(vx_volume *volume, const vx_zarr_node *node, const vx_zarr_array *array,
                          vx_picks *picks)
{
    axis_map map = {0};
    VX_TRY(vx_zarr_read_axes(volume, node, array->rank, map.stated));
    VX_TRY(name_axes(volume, array, &map));
    VX_TRY(vx_axes_apply(volume, &map.array, picks));
    set_geometry(&volume->geometry, &map);
    set_times(volume, stated_for(&map, 't'));
    if (picks->time_axis != SIZE_MAX)
        picks->time_axis = map.origins[picks->time_axis];
    if (picks->channel_axis != SIZE_MAX)
        picks->channel_axis = map.origins[picks->channel_axis];
    return VOXCLUST_OK;
}

/* ---- Opening ---- */

/* xarray packs real values into integers in this way. */
static void read_scale(vx_encoding *encoding, const json_t *attributes)
{
    double slope = json_number_value(json_object_get(attributes, "scale_factor"));
    encoding->slope = isnormal(slope) ? slope : 1;
    encoding->offset = json_number_value(json_object_get(attributes, "add_offset"));
}

static vx_status add_metadata(vx_volume *volume, const vx_zarr_node *node)
{
    volume->fingerprint = vx_hash_text(0, volume->dataset ? volume->dataset : "");
    for (const char *const *name = vx_zarr_node_files; *name; name++) {
        vx_path path;
        VX_TRY(vx_path_format(volume->ctx, &path, "%s/%s", node->folder.path.text, *name));
        if (vx_folder_has(&node->folder, *name))
            VX_TRY(vx_fingerprint_add_file(volume, path.text));
    }
    return VOXCLUST_OK;
}

static vx_status open_array(vx_volume *volume, const vx_zarr_node *node)
{
    vx_zarr_array array;
    vx_picks picks;
    VX_TRY(add_metadata(volume, node));
    VX_TRY(vx_zarr_array_read(node, &array));
    for (size_t a = 0; a < array.rank; a++)
        if (array.axes[a].length == 0)
            return VX_BAD_INPUT(volume->ctx, "%s has an axis of length 0", volume->name);
    VX_TRY(describe(volume, node, &array, &picks));
    read_scale(&volume->encoding, node->attributes);
    return vx_zarr_attach(volume, node, &array, picks);
}

vx_status vx_zarr_open(vx_volume *volume)
{
    vx_zarr_node node;
    const char *folder = vx_strdup(&volume->arena, folder_of(volume->name).text);
    if (!folder)
        return volume->arena.status;
    volume->name = folder;
    vx_status status = vx_zarr_find(volume, &node);
    if (status == VOXCLUST_OK)
        status = open_array(volume, &node);
    vx_zarr_node_close(&node);
    return status;
}
