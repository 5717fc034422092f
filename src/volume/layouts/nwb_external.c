#include "volume/layouts/nwb_external.h"

#include <math.h>

#include "volume/formats/nwb.h"
#include "volume/layouts/pages.h"

typedef struct {
    vx_lead *lead;
    vx_plane_map *map;
    vx_arena arena;
    hid_t series;
    const char *name;
    uint64_t n_files, n_stamps;
    uint32_t *sources;
    double *starts;    /* the first frame of each file; NULL if that is not rightly stated */
    uint64_t n_slices; /* pages in a frame */
    bool by_pages;
} external;

/* ---- The files ---- */

/* Their strings may have a fixed size or not. */
static bool read_name(hid_t dataset, hsize_t index, vx_path *name)
{
    const hsize_t one = 1;
    char *text = NULL;
    hid_t type = H5Dget_type(dataset), from = H5Dget_space(dataset), to = H5Screate(H5S_SCALAR);
    bool varies = H5Tis_variable_str(type) > 0;
    *name = (vx_path){""};
    bool read =
        H5Tget_class(type) == H5T_STRING && H5Tget_size(type) < sizeof name->text &&
        (H5Sget_simple_extent_ndims(from) == 0 ||
         (H5Sget_simple_extent_ndims(from) == 1 &&
          H5Sselect_hyperslab(from, H5S_SELECT_SET, &index, NULL, &one, NULL) >= 0)) &&
        H5Dread(dataset, type, to, from, H5P_DEFAULT, varies ? (void *)&text : name->text) >= 0;
    if (text)
        vx_append(name->text, sizeof name->text, "%s", text);
    H5free_memory(text);
    vx_h5_close(to);
    vx_h5_close(from);
    vx_h5_close(type);
    return read && name->text[0];
}

static vx_status list_files(external *e, hid_t dataset)
{
    vx_context *ctx = e->lead->ctx;
    e->n_files = vx_h5_count(dataset);
    if (e->n_files > VX_NWB_MAX_FILES)
        return VX_BAD_INPUT(ctx, "%s in %s is past the limit of %s files", e->name, e->lead->path,
                            vx_grouped(VX_NWB_MAX_FILES).text);
    e->sources = VX_NEW(&e->arena, uint32_t, e->n_files);
    e->starts = VX_NEW(&e->arena, double, e->n_files);
    VX_TRY(e->arena.status);
    for (uint64_t i = 0; i < e->n_files; i++) {
        vx_path name, path;
        VX_TRY(vx_poll(ctx));
        if (!read_name(dataset, i, &name))
            return VX_BAD_INPUT(ctx, "%s is damaged: %s does not name its files", e->lead->path,
                                e->name);
        VX_TRY(vx_find_named_file(ctx, e->lead->path, name.text, &path));
        VX_TRY(vx_sources_add(&e->map->sources, "", path.text, &e->sources[i]));
    }
    /* Old releases of pynwb wrote a single 0 for any number of files. */
    bool sound =
        vx_h5_numbers(dataset, "starting_frame", e->starts, e->n_files) && e->starts[0] == 0;
    for (uint64_t i = 1; i < e->n_files && sound; i++)
        sound = e->starts[i] > e->starts[i - 1] && e->starts[i] < (double)VX_MAX_FRAMES;
    e->starts = sound ? e->starts : NULL;
    return VOXCLUST_OK;
}

static uint64_t stated_slices(hid_t series)
{
    double lengths[VX_SPACE_AXES] = {0};
    hid_t dimension = H5Dopen2(series, "dimension", H5P_DEFAULT);
    if (vx_h5_count(dimension) == VX_SPACE_AXES)
        H5Dread(dimension, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, lengths);
    vx_h5_close(dimension);
    return lengths[2] >= 1 && lengths[2] <= (double)VX_MAX_INDEX ? (uint64_t)lengths[2] : 1;
}

/* A TIFF that does not describe its own axes is read page by page. */
static vx_status choose_storage(external *e)
{
    static const char *const videos[] = {"*.avi", "*.mp4", "*.mkv", "*.mov", "*.wmv", "*.flv"};
    vx_plane_map *map = e->map;
    vx_path path;
    uint64_t first = 0;
    while (first < e->n_files && vx_source_at(&map->sources, e->sources[first])->size == 0)
        first++;
    vx_source_path(&map->sources, e->sources[first < e->n_files ? first : 0], &path);
    for (size_t i = 0; i < VX_COUNT(videos); i++)
        if (vx_name_matches(path.text, videos[i]))
            return VX_BAD_INPUT(e->lead->ctx,
                                "the frames of %s in %s are a video, %s; convert that to TIFF, or "
                                "pipe it in as raw voxels",
                                e->name, e->lead->path, path.text);
    if (first == e->n_files)
        return VX_BAD_INPUT(e->lead->ctx,
                            "the frames of %s in %s should be in %s, which is missing", e->name,
                            e->lead->path, path.text);
    vx_page_kind kind;
    VX_TRY(vx_pages_kind(map->volume, path.text, &kind));
    e->by_pages = kind != VX_PAGES_ARE_OTHER;
    const vx_storage *storage = e->by_pages ? &vx_tiff_storage : &vx_volume_storage;
    if (map->storage && map->storage != storage)
        return VX_BAD_INPUT(e->lead->ctx,
                            "the series of %s are stored in different ways; choose "
                            "one with --dataset",
                            e->lead->path);
    map->storage = storage;
    uint64_t given = map->volume->options.slices;
    e->n_slices = !e->by_pages ? 1 : given ? given : stated_slices(e->series);
    return VOXCLUST_OK;
}

/* ---- The frames ---- */

static vx_status refuse_surplus(const external *e, uint64_t i, uint64_t n_planes, uint64_t n_frames)
{
    vx_path path;
    vx_source_path(&e->map->sources, e->sources[i], &path);
    return VX_BAD_INPUT(e->lead->ctx,
                        "%s has %s images where %s in %s counts %s frames; give --slices if the "
                        "rest are planes, or else name the files themselves as the input",
                        path.text, vx_grouped(n_planes).text, e->name, e->lead->path,
                        vx_grouped(n_frames).text);
}

/* Where the files' first frames are not stated, their planes just follow each other. */
static vx_status add_file(external *e, uint64_t i, vx_coordinates at, uint64_t *n_before)
{
    uint64_t n_planes, source = e->sources[i], depth = at.depth;
    VX_TRY((e->by_pages ? vx_count_pages : vx_count_frames)(e->map, e->sources[i], &n_planes));
    uint64_t first = e->starts ? (uint64_t)e->starts[i] * e->n_slices : *n_before;
    bool is_last = i + 1 == e->n_files;
    uint64_t end = e->n_slices * (e->starts && !is_last ? (uint64_t)e->starts[i + 1] : e->n_stamps);
    if (end > 0 && first + n_planes > end)
        return refuse_surplus(e, i, n_planes, (end - vx_min(first, end)) / e->n_slices);
    if (n_planes == 0 && !e->starts && !is_last) {
        vx_path path;
        vx_source_path(&e->map->sources, e->sources[i], &path);
        return VX_BAD_INPUT(e->lead->ctx, "%s, which holds frames of %s, is missing or empty",
                            path.text, e->lead->path);
    }
    /* Those that the file lacks are added too, for the warning. */
    n_planes = e->starts && !is_last ? end - first : vx_max(n_planes, 1);
    for (uint64_t p = 0; p < n_planes; p++) {
        vx_address address = {(uint32_t)source, e->by_pages ? (uint32_t)p : 0, e->by_pages ? 0 : p};
        at.time = (first + p) / e->n_slices;
        at.depth = depth * e->n_slices + (first + p) % e->n_slices;
        VX_TRY(vx_plane_map_add(e->map, address, at, NAN));
    }
    *n_before = first + n_planes;
    return VOXCLUST_OK;
}

static vx_status set_times(external *e, size_t first_plane, uint64_t n_frames)
{
    n_frames = vx_max(n_frames, e->n_stamps);
    double *times = VX_NEW(&e->arena, double, n_frames);
    VX_TRY(e->arena.status);
    if (!vx_nwb_read_times(e->series, times, e->n_stamps ? e->n_stamps : n_frames))
        return VOXCLUST_OK;
    for (size_t i = first_plane; i < e->map->planes.count; i++) {
        vx_plane *plane = vx_plane_at(e->map, i);
        plane->seconds = e->n_stamps == 0 || plane->time < e->n_stamps ? times[plane->time] : NAN;
    }
    return VOXCLUST_OK;
}

static vx_status add_series(external *e, hid_t dataset, vx_coordinates at)
{
    size_t first_plane = e->map->planes.count;
    uint64_t n_planes = 0;
    if (e->n_stamps > VX_MAX_FRAMES)
        return VX_BAD_INPUT(e->lead->ctx, "%s is past the limit of %s frames", e->lead->path,
                            vx_grouped(VX_MAX_FRAMES).text);
    VX_TRY(list_files(e, dataset));
    VX_TRY(choose_storage(e));
    for (uint64_t i = 0; i < e->n_files; i++)
        VX_TRY(add_file(e, i, at, &n_planes));
    e->map->n_planned = e->n_stamps;
    return set_times(e, first_plane, vx_div_up(n_planes, e->n_slices));
}

vx_status vx_nwb_add_external(vx_lead *lead, vx_plane_map *map, hid_t series, const char *name,
                              vx_coordinates at)
{
    external e = {lead,   map,  vx_arena_new(lead->ctx),
                  series, name, .n_stamps = vx_nwb_count_times(series)};
    hid_t dataset = H5Dopen2(series, "external_file", H5P_DEFAULT);
    vx_status status = add_series(&e, dataset, at);
    vx_h5_close(dataset);
    vx_arena_free(&e.arena);
    return status;
}
