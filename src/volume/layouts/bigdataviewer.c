/* BigDataViewer: a dataset for each time point, setup and resolution, as in /t00012/s01/0/cells. In
 * a partitioned recording those are links to other files. The XML says what the setups are. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "io/xml.h"
#include "volume/formats/hdf5_container.h"
#include "volume/layouts/hdf5.h"
#include "volume/layouts/spim_data.h"
#include "volume/layouts/table.h"

typedef struct {
    vx_lead *lead;
    vx_plane_map *map;
    bool found;
    vx_spim_data data;
    vx_coordinates *places; /* the channel and position of each setup */
    vx_vector numbers;      /* of setups, and then of time points */
    uint32_t source;        /* of the main HDF5 file */
} reading;

static const vx_setup *setup_at(const reading *r, size_t i)
{
    return (const vx_setup *)r->data.setups.items + i;
}

/* ---- The XML ---- */

static vx_status recognise(void *found, hid_t file)
{
    char name[16] = "";
    H5Lget_name_by_idx(file, "/", H5_INDEX_NAME, H5_ITER_INC, 0, name, sizeof name, H5P_DEFAULT);
    *(bool *)found = vx_h5_has(file, "s00/resolutions");
    if (name[0] == 's' && name[1 + strspn(name + 1, "0123456789")] == '\0') {
        hid_t setup = H5Gopen2(file, name, H5P_DEFAULT);
        *(bool *)found |= vx_h5_has(setup, "resolutions") && vx_h5_has(setup, "subdivisions");
        vx_h5_close(setup);
    }
    return VOXCLUST_OK;
}

static vx_status try_xml(reading *r, const char *path, vx_lead *other)
{
    vx_context *ctx = r->lead->ctx;
    if (r->data.mentions || vx_is_folder(path))
        return VOXCLUST_OK;
    vx_status status = vx_lead_open(ctx, path, other);
    vx_lead_close(other);
    if (status != VOXCLUST_OK || !vx_xml_has_root(other->head.bytes, other->head.size, "SpimData"))
        return status;
    VX_TRY(vx_spim_data_read(ctx, path, vx_basename(r->lead->path), &r->data));
    if (r->data.mentions)
        return vx_sources_add(&r->map->sources, "", path, &(uint32_t){0});
    vx_spim_data_free(&r->data);
    r->data = vx_spim_data_new(ctx);
    return VOXCLUST_OK;
}

/* One that is named like the HDF5 file comes first. There may be none. */
static vx_status find_xml(reading *r)
{
    vx_lead *lead = r->lead, *other = VX_NEW(&lead->arena, vx_lead, 1);
    const char *name = vx_basename(lead->path);
    size_t stem = (size_t)(vx_suffix(name) - name);
    vx_names all;
    VX_TRY(lead->arena.status);
    VX_TRY(vx_listing(&lead->arena, lead->folder.text, "*.xml", &all));
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < all.count; i++) {
            const char *own = vx_basename(all.paths[i]);
            bool alike = strncmp(own, name, stem) == 0 && strlen(own) == stem + strlen(".xml");
            if (alike == (pass == 0))
                VX_TRY(try_xml(r, all.paths[i], other));
        }
    }
    if (!r->data.mentions)
        VX_TRY(vx_path_format(lead->ctx, &r->data.hdf5, "%s", lead->path));
    return VOXCLUST_OK;
}

/* ---- Setups ---- */

static int compare_channels(const vx_setup *a, const vx_setup *b)
{
    return (a->channel > b->channel) - (a->channel < b->channel);
}

static int compare_views(const vx_setup *a, const vx_setup *b)
{
    size_t i = 0;
    while (i + 1 < VX_VIEW_ATTRIBUTES && a->view[i] == b->view[i])
        i++;
    return (a->view[i] > b->view[i]) - (a->view[i] < b->view[i]);
}

static int by_channel(const void *first, const void *second)
{
    return compare_channels(first, second);
}

static int by_view(const void *first, const void *second)
{
    int order = compare_views(first, second);
    return order ? order : compare_channels(first, second);
}

static void name_channel(const reading *r, uint64_t id)
{
    const vx_channel_name *names = r->data.channel_names.items;
    size_t i = 0;
    while (i < r->data.channel_names.count && names[i].id != id)
        i++;
    vx_plane_map_name_channel(r->map, i < r->data.channel_names.count ? names[i].name.text
                                                                      : vx_grouped(id).text);
}

/* Tiles, angles and illuminations are positions. Setups that nothing tells apart are channels. */
static vx_status place_setups(reading *r)
{
    vx_vector *setups = &r->data.setups;
    vx_setup *all = setups->items;
    bool distinct = true;
    vx_vector_sort(setups, by_view);
    for (size_t i = 1; i < setups->count; i++)
        distinct &= by_view(all + i - 1, all + i) != 0;
    r->data.channel_names.count *= distinct;
    for (size_t i = 0; i < setups->count && !distinct; i++) {
        all[i].channel = all[i].id;
        memset(all[i].view, 0, sizeof all[i].view);
    }
    vx_vector_sort(setups, by_channel);
    for (size_t i = 0, rank = 0, last = 0; i < setups->count; i++) {
        if (i == 0 || all[i].channel != last)
            name_channel(r, all[i].channel);
        rank += i > 0 && all[i].channel != last;
        last = all[i].channel;
        all[i].channel = rank;
    }
    vx_vector_sort(setups, by_view);
    r->places = VX_NEW(&r->lead->arena, vx_coordinates, setups->count);
    for (size_t i = 0, rank = 0; r->places && i < setups->count; i++) {
        rank += i > 0 && compare_views(all + i - 1, all + i) != 0;
        r->places[i] = (vx_coordinates){.channel = all[i].channel, .position = rank};
    }
    return r->lead->arena.status;
}

static vx_status list_setups(reading *r, hid_t file)
{
    if (r->data.setups.count > 0)
        return VOXCLUST_OK;
    VX_TRY(vx_list_numbered(r->map, file, "/", "s", &r->numbers));
    if (r->numbers.count > VX_SPIM_MAX_ITEMS)
        return VX_BAD_INPUT(r->lead->ctx, "%s is past the limit of %s setups", r->data.hdf5.text,
                            vx_grouped(VX_SPIM_MAX_ITEMS).text);
    for (size_t i = 0; i < r->numbers.count; i++) {
        uint64_t id = ((const uint64_t *)r->numbers.items)[i];
        VX_TRY(vx_vector_append(&r->data.setups, &(vx_setup){.id = id, .channel = id}, 1));
    }
    r->numbers.count = 0;
    return VOXCLUST_OK;
}

/* Takes the size and the type of a voxel from the setup that the options will choose. Unless a file
 * states the type, its int16 holds uint16, which Java lacks. */
static void describe_voxels(const reading *r, hid_t file)
{
    const vx_input_options *o = &r->map->volume->options;
    const vx_setup *chosen = setup_at(r, 0);
    for (size_t i = 0; i < r->data.setups.count; i++)
        if (r->places[i].position + 1 == vx_max(o->position, 1) &&
            r->places[i].channel + 1 <= vx_max(o->channel, 1))
            chosen = setup_at(r, i);
    char name[32];
    snprintf(name, sizeof name, "s%02" PRIu64, chosen->id);
    r->map->options.is_unsigned = H5Aexists_by_name(file, name, "dataType", H5P_DEFAULT) <= 0;
    memcpy(r->map->steps, chosen->steps, sizeof chosen->steps);
}

/* ---- Time points ---- */

/* A partition is read without the link to it, so that one that is missing costs only its frames. */
static vx_status follow_link(reading *r, hid_t file, const char *path, vx_address *address)
{
    char value[2 * PATH_MAX] = "";
    const char *name = NULL, *dataset = path;
    uint32_t source = r->source;
    H5L_info_t link;
    if (H5Lget_info(file, path, &link, H5P_DEFAULT) >= 0 && link.type == H5L_TYPE_EXTERNAL &&
        link.u.val_size < sizeof value &&
        H5Lget_val(file, path, value, sizeof value, H5P_DEFAULT) >= 0)
        H5Lunpack_elink_val(value, link.u.val_size, NULL, &name, &dataset);
    if (name) {
        vx_path partition;
        VX_TRY(vx_find_named_file(r->lead->ctx, r->data.hdf5.text, name, &partition));
        VX_TRY(vx_sources_add(&r->map->sources, "", partition.text, &source));
    }
    return vx_dataset_address(r->map, source, dataset, address);
}

static vx_status add_time_point(reading *r, hid_t file, uint64_t id, uint64_t time)
{
    VX_TRY(vx_poll(r->lead->ctx));
    for (size_t i = 0; i < r->data.setups.count; i++) {
        char path[64];
        vx_address address;
        snprintf(path, sizeof path, "/t%05" PRIu64 "/s%02" PRIu64 "/0/cells", id,
                 setup_at(r, i)->id);
        r->places[i].time = time;
        VX_TRY(follow_link(r, file, path, &address));
        VX_TRY(vx_plane_map_add(r->map, address, r->places[i], NAN));
        vx_plane_at(r->map, r->map->planes.count - 1)->lost = !vx_h5_has(file, path);
    }
    return VOXCLUST_OK;
}

static vx_status add_time_points(reading *r, hid_t file)
{
    uint64_t *ids = r->numbers.items, n = 0, last = 0;
    for (size_t i = 0; i < r->numbers.count; i++)
        if (vx_spim_data_has_time(&r->data, ids[i]))
            ids[n++] = ids[i];
    if (n < r->numbers.count)
        vx_volume_leave_out(r->map->volume, "%s time points that the XML does not list",
                            vx_grouped(r->numbers.count - n).text);
    bool even = true;
    for (size_t i = 0; i < n; i++) {
        even &= i < 2 || ids[i] - ids[i - 1] == ids[1] - ids[0];
        VX_TRY(add_time_point(r, file, ids[i], ids[i] - ids[0]));
    }
    if (!even)
        vx_warn(r->lead->ctx, "%s skips some time points, which are gaps between its frames",
                r->data.hdf5.text);
    for (size_t i = 0; i < r->data.times.count; i++)
        last = vx_max(last, ((const vx_time_range *)r->data.times.items)[i].last);
    r->map->n_planned = n > 0 && last > ids[0] ? vx_add(last - ids[0], 1) : 0;
    return VOXCLUST_OK;
}

static vx_status describe_views(void *arg, hid_t file)
{
    reading *r = arg;
    VX_TRY(list_setups(r, file));
    if (r->data.setups.count == 0)
        return VOXCLUST_OK;
    VX_TRY(place_setups(r));
    describe_voxels(r, file);
    VX_TRY(vx_list_numbered(r->map, file, "/", "t", &r->numbers));
    if (r->numbers.count * r->data.setups.count > VX_MAX_PLANES)
        return VX_BAD_INPUT(r->lead->ctx, "%s is past the limit of %s views", r->data.hdf5.text,
                            vx_grouped(VX_MAX_PLANES).text);
    return add_time_points(r, file);
}

static vx_status describe(reading *r)
{
    vx_lead *lead = r->lead;
    vx_plane_map *map = r->map;
    bool is_xml = vx_xml_has_root(lead->head.bytes, lead->head.size, "SpimData");
    if (!is_xml && vx_hdf5_recognise(lead->head))
        VX_TRY(vx_look_into_hdf5(map, lead->path, recognise, &r->found));
    if (!is_xml && !r->found)
        return VOXCLUST_OK;
    VX_TRY(is_xml ? vx_spim_data_read(lead->ctx, lead->path, NULL, &r->data) : find_xml(r));
    if (!r->data.hdf5.text[0])
        return VX_BAD_INPUT(lead->ctx,
                            "%s has its images as '%s', and only BigDataViewer's HDF5 is read; "
                            "name the images themselves, or resave them as HDF5",
                            lead->path, r->data.loader.text);
    map->layout = "BigDataViewer";
    map->storage = &vx_volume_storage;
    map->options.axes = "zyx";
    VX_TRY(vx_sources_add(&map->sources, "", lead->path, &r->source));
    VX_TRY(vx_sources_add(&map->sources, "", r->data.hdf5.text, &r->source));
    if (vx_source_at(&map->sources, r->source)->stamp == 0)
        return VX_BAD_INPUT(lead->ctx, "%s has its images in %s, which is missing", lead->path,
                            r->data.hdf5.text);
    return vx_look_into_hdf5(map, r->data.hdf5.text, describe_views, r);
}

vx_status vx_bigdataviewer_describe(vx_lead *lead, vx_plane_map *map)
{
    reading r = {lead, map, .data = vx_spim_data_new(lead->ctx),
                 .numbers = vx_vector_new(lead->ctx, sizeof(uint64_t))};
    vx_status status = describe(&r);
    vx_vector_free(&r.numbers);
    vx_spim_data_free(&r.data);
    return status;
}
