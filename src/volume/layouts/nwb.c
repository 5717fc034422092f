/* An NWB file whose recording is more than one dataset: a series for each plane or channel, or a
 * series whose frames lie in other files. Any other is left to the format. */
#include <math.h>

#include "base/random.h"
#include "volume/formats/hdf5_container.h"
#include "volume/layouts/nwb_external.h"
#include "volume/layouts/nwb_stack.h"
#include "volume/layouts/table.h"

typedef struct {
    vx_lead *lead;
    vx_plane_map *map;
    uint32_t source; /* the NWB file itself */
} reading;

static vx_status add_internal(const reading *r, hid_t series, const char *path, vx_coordinates at)
{
    hsize_t lengths[H5S_MAX_RANK] = {1};
    vx_address address;
    hid_t data = H5Dopen2(series, "data", H5P_DEFAULT);
    vx_h5_shape(data, lengths);
    vx_h5_close(data);
    if (lengths[0] > VX_MAX_FRAMES)
        return VX_BAD_INPUT(r->lead->ctx, "%s is past the limit of %s frames", r->lead->path,
                            vx_grouped(VX_MAX_FRAMES).text);
    r->map->storage = &vx_volume_storage;
    VX_TRY(vx_dataset_address(r->map, r->source, path, &address));
    for (; at.time < lengths[0]; address.offset = ++at.time)
        VX_TRY(vx_plane_map_add(r->map, address, at, NAN));
    return VOXCLUST_OK;
}

/* A dataset is opened with its spacing and its conversion; other files know of neither. */
static void describe_external_voxels(vx_plane_map *map, hid_t series)
{
    double steps[VX_SPACE_AXES];
    vx_nwb_read_spacing(series, steps);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        map->steps[a] = map->steps[a] == 0 && steps[a] > 0 ? steps[a] : map->steps[a];
    vx_nwb_read_conversion(series, &map->volume->encoding);
}

static vx_status add_series(const reading *r, hid_t file, const vx_nwb_movie *movie,
                            vx_coordinates at)
{
    const vx_input_options *o = &r->map->volume->options;
    hid_t series = H5Gopen2(file, movie->path, H5P_DEFAULT);
    if (movie->is_external && at.depth == 0 && at.channel < vx_max(o->channel, 1) &&
        at.position < vx_max(o->position, 1))
        describe_external_voxels(r->map, series);
    vx_status status = movie->is_external
                           ? vx_nwb_add_external(r->lead, r->map, series, movie->path, at)
                           : add_internal(r, series, movie->path, at);
    vx_h5_close(series);
    return status;
}

static vx_status add_all(reading *r, hid_t file, const vx_nwb_movies *found)
{
    vx_plane_map *map = r->map;
    vx_volume *volume = map->volume;
    vx_coordinates *places = VX_NEW(&r->lead->arena, vx_coordinates, found->n_likeliest);
    VX_TRY(r->lead->arena.status);
    for (size_t i = 1; i < found->n_likeliest; i++)
        if (found->movies[i].is_external != found->movies[0].is_external)
            return vx_nwb_refuse_several(volume, found, "of which only some are in other files");
    if (found->n_likeliest > 1)
        VX_TRY(vx_nwb_stack(&r->lead->arena, map, file, found, places));
    map->layout = "NWB";
    map->options.dataset = NULL;
    volume->dataset = vx_strdup(&volume->arena, found->movies[0].path);
    VX_TRY(volume->arena.status);
    VX_TRY(vx_sources_add(&map->sources, "", r->lead->path, &r->source));
    volume->fingerprint =
        vx_hash(volume->fingerprint, vx_source_at(&map->sources, r->source)->stamp);
    for (size_t i = 0; i < found->n_likeliest; i++)
        VX_TRY(add_series(r, file, &found->movies[i], places[i]));
    return VOXCLUST_OK;
}

static vx_status describe(void *arg, hid_t file)
{
    reading *r = arg;
    vx_volume *volume = r->map->volume;
    vx_nwb_movie named;
    vx_nwb_movies found = {&named, 1, 1};
    if (volume->options.dataset)
        return vx_nwb_movie_at(file, volume->options.dataset, &named) && named.is_external
                   ? add_all(r, file, &found)
                   : VOXCLUST_OK;
    if (!vx_nwb_is_file(file))
        return VOXCLUST_OK;
    VX_TRY(vx_nwb_find_movies(&r->lead->arena, volume, file, &found));
    if (found.count == 0)
        return VOXCLUST_OK;
    bool is_stack = found.n_likeliest > 1 && found.movies[0].subject == VX_NWB_BRAIN;
    if (found.movies[0].is_external ? !is_stack && found.n_likeliest > 1
                                    : !is_stack || volume->options.slices)
        return VOXCLUST_OK;
    VX_TRY(vx_nwb_accept(volume, &found));
    return add_all(r, file, &found);
}

vx_status vx_nwb_describe(vx_lead *lead, vx_plane_map *map)
{
    if (!vx_hdf5_recognise(lead->head))
        return VOXCLUST_OK;
    return vx_look_into_hdf5(map, lead->path, describe, &(reading){lead, map, 0});
}
