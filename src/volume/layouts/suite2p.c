/* suite2p's registered movies. Each plane has a folder planeN with its settings, and data.bin or
 * the TIFFs of reg_tif. Up to version 0.14 the settings are in ops.npy; later they are in db.npy
 * and settings.npy. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "io/pickle.h"
#include "volume/layouts/settings.h"
#include "volume/layouts/table.h"

enum { HEIGHT, WIDTH, RATE, FLYBACK, N_FIELDS, FIELD, PLANE, N_PLANES, N_FRAMES, N_ITEMS };

/* The two channels of each kind of movie, from the most likely to be wanted. */
static const char *const movies[][2] = {{"data.bin", "data_chan2.bin"},
                                        {"reg_tif/", "reg_tif_chan2/"},
                                        {"data_raw.bin", "data_chan2_raw.bin"}};
enum { TIFF_MOVIE = 1 };

typedef struct {
    vx_lead *lead;
    vx_plane_map *map;
    size_t movie;
    uint64_t field; /* of a mesoscope, whose fields differ in size: the one to be read */
} reading;

static vx_status read_settings(vx_plane_map *map, const char *folder, vx_pickle_item *items)
{
    vx_context *ctx = map->volume->ctx;
    static const char *const keys[] = {"Ly",   "Lx",     "fs",      "ignore_flyback", "nrois",
                                       "iroi", "iplane", "nplanes", "nframes"};
    static const char *const names[] = {"ops.npy", "db.npy", "settings.npy"};
    for (size_t i = 0; i < N_ITEMS; i++)
        items[i] = (vx_pickle_item){keys[i], NAN, 0};
    for (size_t n = 0; n < (vx_path_exists(folder, names[0]) ? 1 : VX_COUNT(names)); n++) {
        vx_path path;
        VX_TRY(vx_path_format(ctx, &path, "%s/%s", folder, names[n]));
        if (!vx_path_exists(folder, names[n]))
            continue;
        VX_TRY(vx_sources_add(&map->sources, "", path.text, &(uint32_t){0}));
        VX_TRY(vx_pickle_read(ctx, path.text, items, N_ITEMS));
    }
    return VOXCLUST_OK;
}

/* ---- One plane ---- */

static vx_status add_binary(vx_plane_map *map, const char *path, uint64_t bytes, vx_coordinates at)
{
    vx_address address = {0};
    VX_TRY(vx_sources_add(&map->sources, "", path, &address.source));
    uint64_t size = vx_source_at(&map->sources, address.source)->size;
    map->cut |= size % bytes != 0;
    for (; at.time < size / bytes; at.time++, address.offset += bytes)
        VX_TRY(vx_plane_map_add(map, address, at, NAN));
    return VOXCLUST_OK;
}

static vx_status add_tiffs(reading *r, const char *folder, vx_coordinates at)
{
    vx_names files;
    VX_TRY(vx_listing(&r->lead->arena, folder, "file*.tif*", &files));
    vx_names_warn_of_gap(r->lead->ctx, &files);
    for (size_t f = 0; f < files.count; f++) {
        vx_address address = {0};
        uint64_t n_pages;
        VX_TRY(vx_sources_add(&r->map->sources, "", files.paths[f], &address.source));
        VX_TRY(vx_count_pages(r->map, address.source, &n_pages));
        for (; address.page < n_pages; address.page++, at.time++)
            VX_TRY(vx_plane_map_add(r->map, address, at, NAN));
    }
    return VOXCLUST_OK;
}

static vx_status check_size(reading *r, const char *folder, const vx_pickle_item *items,
                            bool wanted)
{
    vx_plane_map *map = r->map;
    uint64_t width = vx_as_count(items[WIDTH].number), height = vx_as_count(items[HEIGHT].number);
    if (r->movie != TIFF_MOVIE && width * height == 0)
        return VX_BAD_INPUT(r->lead->ctx,
                            "the settings in %s lack Ly and Lx; give --shape and --type int16",
                            folder);
    if (!wanted)
        return VOXCLUST_OK;
    if (map->width != 0 && (map->width != width || map->height != height))
        return VX_BAD_INPUT(r->lead->ctx, "%s has frames of another size than the planes before it",
                            folder);
    map->n_planned = vx_max(map->n_planned, vx_as_count(items[N_FRAMES].number));
    map->width = width;
    map->height = height;
    map->interval = items[RATE].number > 0 ? 1 / items[RATE].number : 0;
    return VOXCLUST_OK;
}

static vx_status add_plane(reading *r, const char *folder, uint64_t number, bool alone)
{
    vx_pickle_item items[N_ITEMS];
    VX_TRY(read_settings(r->map, folder, items));
    vx_coordinates at = {.depth = number};
    if (items[N_FIELDS].number > 1 && !alone) {
        at.depth = vx_as_count(items[PLANE].number);
        at.position = vx_as_count(items[FIELD].number);
    }
    VX_TRY(check_size(r, folder, items, alone || at.position == r->field));
    uint64_t bytes = vx_mul(vx_as_count(items[WIDTH].number) * vx_as_count(items[HEIGHT].number),
                            sizeof(int16_t));
    size_t n_before = r->map->planes.count;
    for (; at.channel < 2; at.channel++) {
        vx_path path;
        VX_TRY(vx_path_format(r->lead->ctx, &path, "%s/%s", folder, movies[r->movie][at.channel]));
        if (vx_path_exists(folder, movies[r->movie][at.channel]))
            VX_TRY(r->movie == TIFF_MOVIE ? add_tiffs(r, path.text, at)
                                          : add_binary(r->map, path.text, bytes, at));
    }
    if (!alone && number < 64 && items[FLYBACK].members >> number & 1) {
        r->map->planes.count = n_before;
        vx_volume_leave_out(r->map->volume, "%s, which is flyback", vx_basename(folder));
    }
    return VOXCLUST_OK;
}

/* ---- The folders ---- */

static bool is_plane(const char *folder, uint64_t *number)
{
    const char *name = vx_basename(folder), *digits = name + strnlen(name, strlen("plane"));
    return strncmp(name, "plane", strlen("plane")) == 0 && vx_scan_count(&digits, number) &&
           !*digits;
}

/* Gives the real path of the plane's folder, or an empty one if the lead is not suite2p's. */
static vx_status find_plane(reading *r, vx_path *folder)
{
    const vx_lead *lead = r->lead;
    const char *name = vx_basename(lead->path);
    bool is_settings = strcmp(name, "ops.npy") == 0 || strcmp(name, "db.npy") == 0;
    if (!is_settings && !vx_name_matches(name, lead->is_tiff ? "file*" : "data*.bin"))
        return VOXCLUST_OK;
    if (!realpath(lead->folder.text[0] ? lead->folder.text : ".", folder->text))
        return VX_SYSTEM(lead->ctx, errno, "cannot open the folder of %s", lead->path);
    bool is_ours = !lead->is_tiff || vx_name_matches(folder->text, "reg_tif*");
    if (lead->is_tiff && is_ours)
        *strrchr(folder->text, '/') = '\0';
    r->movie = lead->is_tiff ? TIFF_MOVIE : strstr(name, "raw") ? 2 : 0;
    while (is_settings && r->movie < VX_COUNT(movies) &&
           !vx_path_exists(folder->text, movies[r->movie][0]))
        r->movie++;
    if (is_settings && r->movie == VX_COUNT(movies) && is_plane(folder->text, &(uint64_t){0}))
        return VX_BAD_INPUT(lead->ctx,
                            "%s has suite2p's results but not its movie, data.bin or reg_tif; for "
                            "its cells, give F.npy to assemblies --table",
                            folder->text);
    if (!is_ours || r->movie == VX_COUNT(movies) ||
        !(vx_path_exists(folder->text, "ops.npy") || vx_path_exists(folder->text, "db.npy")))
        folder->text[0] = '\0';
    return VOXCLUST_OK;
}

static vx_status add_planes(reading *r, const char *own)
{
    const vx_lead *lead = r->lead;
    uint64_t number = 0, position = r->map->volume->options.position;
    vx_pickle_item items[N_ITEMS];
    vx_path parent;
    vx_names all;
    if (!is_plane(own, &number) ||
        (lead->named_folder && !strcmp(lead->named_folder, lead->folder.text)))
        return add_plane(r, own, 0, true);
    VX_TRY(read_settings(r->map, own, items));
    r->field = position                     ? position - 1
               : items[N_FIELDS].number > 1 ? vx_as_count(items[FIELD].number)
                                            : 0;
    VX_TRY(vx_path_format(lead->ctx, &parent, "%.*s", (int)(vx_basename(own) - own), own));
    VX_TRY(vx_listing(&r->lead->arena, parent.text, "plane*", &all));
    uint64_t n_found = 0;
    for (size_t i = 0; i < all.count; i++) {
        if (!is_plane(all.paths[i], &number))
            continue;
        n_found++;
        if (vx_path_exists(all.paths[i], movies[r->movie][0]))
            VX_TRY(add_plane(r, all.paths[i], number, false));
        else
            vx_warn(lead->ctx, "%s has no %s, so that plane is left out", all.paths[i],
                    movies[r->movie][0]);
    }
    if (n_found < vx_as_count(items[N_PLANES].number))
        vx_warn(lead->ctx, "%s has the folders of only %s of its %s planes", parent.text,
                vx_grouped(n_found).text, vx_grouped(vx_as_count(items[N_PLANES].number)).text);
    return VOXCLUST_OK;
}

vx_status vx_suite2p_describe(vx_lead *lead, vx_plane_map *map)
{
    reading r = {.lead = lead, .map = map};
    vx_path folder = {""};
    VX_TRY(find_plane(&r, &folder));
    if (!folder.text[0])
        return VOXCLUST_OK;
    map->layout = "suite2p";
    map->storage = r.movie == TIFF_MOVIE ? &vx_tiff_storage : &vx_raw_storage;
    if (r.movie != TIFF_MOVIE)
        map->volume->encoding = (vx_encoding){VX_INT16, VX_BIG_ENDIAN, .slope = 1};
    for (size_t c = 0; c < 2 && vx_path_exists(folder.text, movies[r.movie][c]); c++)
        vx_plane_map_name_channel(map, movies[r.movie][c]);
    return add_planes(&r, folder.text);
}
