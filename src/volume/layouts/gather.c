#include "volume/layouts/gather.h"

#include <math.h>
#include <strings.h>

#include "volume/layouts/fields.h"
#include "volume/layouts/table.h"
#include "volume/planes/arrange.h"
#include "volume/planes/choose.h"

typedef struct {
    vx_volume *volume;
    vx_plane_map map;
    vx_arena arena;
    const vx_names *files;
    const char *folder;
    const vx_layout *layout; /* that has taken the input */
    uint64_t n_depths;       /* of the first recording */
    bool is_joined;          /* to others */
} gathering;

static gathering begin(vx_volume *volume, const vx_names *files, const char *folder)
{
    return (gathering){.volume = volume,
                       .map = vx_plane_map_new(volume),
                       .arena = vx_arena_new(volume->ctx),
                       .files = files,
                       .folder = folder};
}

static vx_status end(gathering *g, vx_status status)
{
    vx_plane_map_free(&g->map);
    vx_arena_free(&g->arena);
    return status;
}

static void start_again(gathering *g)
{
    vx_plane_map_free(&g->map);
    g->map = vx_plane_map_new(g->volume);
    g->volume->channel.names[0] = g->volume->left_out[0] = '\0';
    g->volume->encoding = (vx_encoding){.slope = 1};
    g->layout = NULL;
}

static bool is_set_aside(const vx_layout *layout, const vx_input_options *o)
{
    unsigned given = (o->dataset ? VX_TAKES_DATASET : 0U) | (o->axes ? VX_TAKES_AXES : 0U) |
                     (o->slices ? VX_TAKES_SLICES : 0U);
    return o->like || o->shape || o->type || (given & ~layout->obeys);
}

/* A layout that finds its metadata beside an image takes the image only if that speaks of it. */
static vx_status offer(gathering *g, const vx_layout *layout, const char *path, bool *taken)
{
    vx_lead lead;
    uint32_t source = 0;
    vx_status status = vx_lead_open(g->volume->ctx, path, &lead);
    lead.files = g->files ? g->files : &(vx_names){&path, 1};
    lead.named_folder = g->folder;
    g->map.layout = NULL;
    if (status == VOXCLUST_OK)
        status = layout->describe(&lead, &g->map);
    if (status == VOXCLUST_OK && g->map.layout && lead.is_tiff)
        status = vx_sources_find(&g->map.sources, path, &source);
    vx_lead_close(&lead);
    *taken = g->map.layout && source != UINT32_MAX;
    return status;
}

/* ---- Further recordings ---- */

/* Puts the planes from number `first` on after those before, in frames and in seconds. */
static vx_status follow_on(vx_plane_map *map, size_t first, const char *path)
{
    double begin[2] = {NAN, NAN}, last = NAN;
    uint64_t n_before = 0, n_after = 0;
    for (size_t i = 0; i < map->planes.count; i++) {
        const vx_plane *p = vx_plane_at(map, i);
        uint64_t *n = i < first ? &n_before : &n_after;
        begin[i >= first] = fmin(begin[i >= first], p->seconds);
        if (i < first && p->time + 1U >= n_before)
            last = p->time + 1U > n_before ? p->seconds : fmin(last, p->seconds);
        *n = vx_max(*n, p->time + 1U);
    }
    if (n_before + n_after > VX_MAX_FRAMES)
        return VX_BAD_INPUT(map->volume->ctx, "%s goes past the limit of %s frames", path,
                            vx_grouped(VX_MAX_FRAMES).text);
    double step = n_before > 1 ? (last - begin[0]) / (double)(n_before - 1) : NAN;
    double shift = begin[1] > last ? 0 : last + step - begin[1];
    for (size_t i = first; i < map->planes.count; i++) {
        vx_plane_at(map, i)->time += (uint32_t)n_before;
        vx_plane_at(map, i)->seconds += shift;
    }
    map->n_planned = 0;
    return VOXCLUST_OK;
}

static uint64_t count_depths(const vx_plane_map *map, size_t begin, size_t end)
{
    uint64_t n = 0;
    for (size_t i = begin; i < end; i++)
        n = vx_max(n, vx_plane_at(map, i)->depth + 1U);
    return n;
}

static vx_status add_recording(gathering *g, const char *first, const char *path)
{
    vx_plane_map *map = &g->map;
    const vx_plane_map before = *map;
    const vx_alternatives channel = g->volume->channel;
    size_t n = map->planes.count;
    bool taken;
    if (g->folder && !vx_fields_only_numbers_differ(first, path))
        return VX_BAD_INPUT(g->volume->ctx,
                            "%s holds several recordings, such as %s and %s; name one of them",
                            g->volume->name, vx_basename(first), vx_basename(path));
    if (g->folder && !g->is_joined)
        vx_warn(g->volume->ctx,
                "%s holds several recordings, which are joined along time: %s "
                "follows %s",
                g->volume->name, path, first);
    g->is_joined = true;
    VX_TRY(offer(g, g->layout, path, &taken));
    g->volume->channel = channel;
    if (!taken || map->storage != before.storage)
        return VX_BAD_INPUT(g->volume->ctx,
                            "%s is not part of the %s recording that %s is in; leave it out, or "
                            "give --axes to join the files as they are",
                            path, before.layout, first);
    if (map->width != before.width || map->height != before.height ||
        count_depths(map, n, map->planes.count) != g->n_depths)
        return VX_BAD_INPUT(g->volume->ctx, "%s is in a recording of another shape than %s", path,
                            first);
    return follow_on(map, n, path);
}

/* Recordings whose names speak of different channels or planes are left to those names. */
static vx_status add_other_recordings(gathering *g, const char *first)
{
    const char *fields = g->volume->options.fields;
    uint64_t n_other = 0;
    g->n_depths = count_depths(&g->map, 0, g->map.planes.count);
    for (size_t i = 0; i < g->files->count; i++) {
        const char *path = g->files->paths[i];
        uint32_t source;
        VX_TRY(vx_sources_find(&g->map.sources, path, &source));
        if (source != UINT32_MAX || path == first)
            continue;
        if (strcasecmp(vx_suffix(path), vx_suffix(first)) != 0) {
            n_other++;
        } else if (fields ? strpbrk(fields, "zcp") != NULL : vx_fields_differ(first, path)) {
            start_again(g);
            return VOXCLUST_OK;
        } else {
            VX_TRY(add_recording(g, first, path));
        }
    }
    if (n_other > 0)
        vx_volume_leave_out(g->volume, "%s named file%s of other kinds", vx_grouped(n_other).text,
                            n_other == 1 ? "" : "s");
    return VOXCLUST_OK;
}

/* ---- The files that are meant ---- */

/* Whether a file holds several frames in a row, and is not the first of its channel to do so. */
static bool is_later_part(const vx_plane_map *map, uint32_t source)
{
    const vx_plane *own = NULL, *end = vx_plane_at(map, map->planes.count);
    uint32_t last = 0;
    bool in_a_row = true, follows = false;
    for (const vx_plane *p = vx_plane_at(map, 0); p < end; p++) {
        if (p->address.source != source)
            continue;
        in_a_row &= !own || p->time == last || p->time == last + 1;
        own = own ? own : p;
        last = p->time;
    }
    for (const vx_plane *p = vx_plane_at(map, 0); own && p < own; p++)
        follows |= p->channel == own->channel && p->position == own->position;
    return follows && in_a_row && last > own->time;
}

static vx_status find_meant(gathering *g, vx_meant *meant)
{
    const vx_plane_map *map = &g->map;
    bool *named = VX_NEW(&g->arena, bool, map->sources.list.count), any = false;
    uint32_t source = UINT32_MAX;
    if (!named)
        return g->arena.status;
    for (size_t i = 0; i < g->files->count; i++) {
        VX_TRY(vx_sources_find(&map->sources, g->files->paths[i], &source));
        if (source != UINT32_MAX)
            named[source] = true;
    }
    for (size_t i = 0; i < map->planes.count; i++)
        any |= named[vx_plane_at(map, i)->address.source];
    bool lone = any && g->files->count == 1 && !g->volume->options.list;
    bool is_part = lone && is_later_part(map, source);
    if (is_part)
        vx_warn(g->volume->ctx, "%s is read without the rest of its set; the first file brings all",
                g->files->paths[0]);
    *meant = (vx_meant){any ? named : NULL, .are_examples = lone && !is_part};
    return VOXCLUST_OK;
}

static vx_status conclude(gathering *g)
{
    vx_meant meant = {0};
    if (g->files)
        VX_TRY(find_meant(g, &meant));
    VX_TRY(vx_planes_choose(&g->map, meant));
    return vx_planes_arrange(&g->map);
}

/* ---- Files ---- */

/* A pattern such as * also catches the logs and settings that lie among the images. */
static const char *choose_lead(const vx_names *files)
{
    static const char *const patterns[] = {"*.raw", "*.tif", "*.tiff", "*.bin"};
    for (size_t p = 0; p < VX_COUNT(patterns); p++)
        for (size_t i = 0; i < files->count; i++)
            if (vx_name_matches(files->paths[i], patterns[p]))
                return files->paths[i];
    return files->paths[0];
}

static vx_status gather_files(gathering *g)
{
    const char *first = choose_lead(g->files);
    for (const vx_layout *layout = vx_layouts;
         layout->describe && !g->layout && !vx_is_folder(first); layout++) {
        bool taken = false;
        if (!is_set_aside(layout, &g->volume->options))
            VX_TRY(offer(g, layout, first, &taken));
        if (taken)
            g->layout = layout;
        else
            start_again(g);
    }
    if (g->layout)
        VX_TRY(add_other_recordings(g, first));
    return g->layout ? conclude(g) : VOXCLUST_OK;
}

vx_status vx_layout_open_files(vx_volume *volume, const vx_names *files, const char *folder)
{
    gathering g = begin(volume, files, folder);
    return end(&g, gather_files(&g));
}

/* ---- A folder ---- */

static vx_status find_leads(gathering *g, const char *pattern, vx_names *leads)
{
    vx_path folder;
    const char *name = vx_basename(pattern);
    VX_TRY(vx_path_format(g->volume->ctx, &folder, "%s%.*s", g->folder, (int)(name - pattern),
                          pattern));
    return vx_listing(&g->arena, folder.text, name, leads);
}

static vx_status offer_each(gathering *g, const vx_layout *layout, const vx_names *leads)
{
    const char *first = NULL;
    for (size_t i = 0; i < leads->count; i++) {
        bool taken = false;
        const char *before = g->map.layout;
        if (!vx_is_folder(leads->paths[i]))
            VX_TRY(offer(g, layout, leads->paths[i], &taken));
        if (taken && first)
            return VX_BAD_INPUT(g->volume->ctx,
                                "%s holds several recordings, such as %s and %s; name one of them",
                                g->volume->name, vx_basename(first), vx_basename(leads->paths[i]));
        first = taken ? leads->paths[i] : first;
        g->map.layout = taken ? g->map.layout : before;
    }
    if (first)
        g->layout = layout;
    else
        start_again(g);
    return VOXCLUST_OK;
}

static vx_status gather_folder(gathering *g)
{
    for (const vx_layout *layout = vx_layouts; layout->describe; layout++) {
        for (size_t p = 0; p < VX_COUNT(layout->leads) && layout->leads[p]; p++) {
            vx_names leads = {0};
            if (!is_set_aside(layout, &g->volume->options))
                VX_TRY(find_leads(g, layout->leads[p], &leads));
            VX_TRY(offer_each(g, layout, &leads));
            if (g->layout)
                return conclude(g);
        }
    }
    return VOXCLUST_OK;
}

vx_status vx_layout_open_folder(vx_volume *volume, const char *folder)
{
    gathering g = begin(volume, NULL, folder);
    return end(&g, gather_folder(&g));
}
