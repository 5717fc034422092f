#include "volume/layouts/named.h"

#include <ctype.h>
#include <math.h>

#include "volume/layouts/fields.h"
#include "volume/layouts/layout.h"
#include "volume/layouts/pages.h"
#include "volume/planes/arrange.h"
#include "volume/planes/choose.h"
#include "volume/planes/volumes.h"

#define TIME_ROLES "tsk?w"

typedef struct {
    vx_volume *volume;
    vx_arena arena;
    const vx_names *files;
    bool in_folder;
    vx_fields fields;
} naming;

/* ---- Doubt ---- */

/* Whether a field comes back to a value that it had at an earlier time. */
static vx_status starts_again(naming *n, size_t field, const uint32_t *times, uint64_t n_times,
                              bool *again)
{
    vx_fields alone = n->fields;
    uint64_t n_values = 0, n_changes = 0;
    uint32_t *values, *by_time = VX_NEW(&n->arena, uint32_t, n_times);
    if (!by_time)
        return n->arena.status;
    alone.fields[field].role = '!';
    VX_TRY(vx_fields_rank(&n->arena, &alone, n->files->count, "!", &values, &n_values));
    for (size_t f = 0; f < n->files->count; f++)
        by_time[times[f]] = values[f];
    for (size_t t = 1; t < n_times; t++)
        n_changes += by_time[t] != by_time[t - 1];
    *again = n_changes >= n_values;
    return VOXCLUST_OK;
}

/* A number that starts again may count the frames of a trial, or the planes of a frame. */
static vx_status check_numbers(naming *n, const uint32_t *times, uint64_t n_times)
{
    const vx_field *outer = NULL, *session = vx_fields_with(&n->fields, "s");
    for (size_t i = 0; i < n->fields.count; i++) {
        const vx_field *field = &n->fields.fields[i];
        bool again = false;
        if (!strchr("t?", field->role))
            continue;
        if (outer || (session && session < field && field->role == '?' &&
                      isdigit((unsigned char)field->example.text[0])))
            VX_TRY(starts_again(n, i, times, n_times, &again));
        vx_short_text time = vx_fields_letters(&n->fields, "z"), plane = time;
        plane.text[i] = 'z';
        if (again && !outer)
            vx_warn(n->volume->ctx,
                    "in the names of %s, %s is taken to count time within %s; --fields %s says "
                    "that it counts planes",
                    n->volume->name, field->example.text, session->example.text, plane.text);
        else if (again)
            return VX_BAD_INPUT(
                n->volume->ctx,
                "the names of %s vary in both %s and %s; say what each counts with "
                "--fields: %s for time and plane, %s if all are time, c for a channel",
                n->volume->name, outer->example.text, field->example.text, plane.text, time.text);
        outer = field;
    }
    return VOXCLUST_OK;
}

static vx_status check_words(const naming *n)
{
    const vx_field *word = vx_fields_with(&n->fields, "w");
    if (word && word->is_counter) {
        vx_warn(n->volume->ctx,
                "in the names of %s, %s is taken to count time; --fields says otherwise",
                n->volume->name, word->example.text);
        return VOXCLUST_OK;
    }
    if (word && (n->in_folder || vx_fields_with(&n->fields, "z")))
        return VX_BAD_INPUT(n->volume->ctx,
                            "the names of %s differ in a word, such as %s; name the files of one "
                            "recording, or say what each part counts, as in --fields %s",
                            n->volume->name, word->example.text,
                            vx_fields_letters(&n->fields, "z").text);
    if (word && !n->volume->options.list)
        vx_warn(n->volume->ctx,
                "the names of %s differ in a word, such as %s, and the files are joined along "
                "time; --fields says what else it stands for",
                n->volume->name, word->example.text);
    return VOXCLUST_OK;
}

/* ---- Planes ---- */

typedef struct {
    uint32_t *times, *depths;
    uint64_t n_times, n_depths;
} places;

/* Moves at->time past the file's frames. */
static vx_status add_frames(vx_page_counter *counter, vx_plane_map *map, const char *path,
                            vx_coordinates *at)
{
    bool by_pages = map->storage == &vx_tiff_storage;
    uint32_t source;
    uint64_t n;
    if (by_pages) {
        VX_TRY(vx_page_counter_add(counter, map, path, &source, &n));
    } else {
        VX_TRY(vx_sources_add(&map->sources, "", path, &source));
        VX_TRY(vx_count_frames(map, source, &n));
    }
    for (uint32_t i = 0; i < vx_max(n, 1); i++, at->time++)
        VX_TRY(vx_plane_map_add(map, (vx_address){source, by_pages ? i : 0, by_pages ? 0 : i}, *at,
                                NAN));
    return VOXCLUST_OK;
}

/* The files of one time start together. If there are too many times for that, a counter runs
 * through the planes, and each plane's files just follow each other. */
static vx_status add_files(naming *n, const places *p, vx_plane_map *map)
{
    size_t n_files = n->files->count;
    bool together = 2 * p->n_times * p->n_depths <= 3 * n_files;
    uint32_t *heads = VX_NEW(&n->arena, uint32_t, p->n_times); /* lists of files, from 1 */
    uint32_t *links = VX_NEW(&n->arena, uint32_t, n_files);
    uint64_t *ends = VX_NEW(&n->arena, uint64_t, p->n_depths), start = 0, end = 0;
    if (!heads || !links || !ends)
        return n->arena.status;
    for (uint32_t f = (uint32_t)n_files; f-- > 0;) {
        links[f] = heads[p->times[f]];
        heads[p->times[f]] = f + 1;
    }
    vx_page_counter counter = {0};
    for (size_t t = 0; t < p->n_times; t++, start = end) {
        for (uint32_t link = heads[t]; link != 0; link = links[link - 1]) {
            vx_coordinates at = {.depth = p->depths[link - 1]};
            at.time = together ? start : ends[at.depth];
            VX_TRY(add_frames(&counter, map, n->files->paths[link - 1], &at));
            ends[at.depth] = at.time;
            end = vx_max(end, at.time);
        }
    }
    if (end == 1)
        return VX_BAD_INPUT(n->volume->ctx,
                            "the names of %s speak of planes, as in %s, so they hold one volume; "
                            "give --fields %s if that counts time",
                            n->volume->name, vx_fields_with(&n->fields, "z")->example.text,
                            vx_fields_letters(&n->fields, "").text);
    return VOXCLUST_OK;
}

/* Looks along the files that have rank 0 across. */
static vx_status warn_of_gap(naming *n, const uint32_t *across)
{
    vx_names line = {VX_NEW(&n->arena, const char *, n->files->count), 0};
    for (size_t f = 0; line.paths && f < n->files->count; f++)
        if (across[f] == 0)
            line.paths[line.count++] = n->files->paths[f];
    if (line.paths && !n->volume->options.list)
        vx_names_warn_of_gap(n->volume->ctx, &line);
    return n->arena.status;
}

static vx_status open_planes(naming *n, const places *p, vx_plane_map *map)
{
    const vx_input_options *o = &n->volume->options;
    vx_page_kind kind;
    VX_TRY(vx_pages_kind(n->volume, n->files->paths[0], &kind));
    if (kind == VX_PAGES_ARE_SLICES && !o->fields && !o->axes)
        return VX_BAD_INPUT(n->volume->ctx,
                            "the names of %s speak of planes, as in %s, and so do the pages; give "
                            "--fields %s if the names count time, or --axes tyx if the pages do",
                            n->volume->name, vx_fields_with(&n->fields, "z")->example.text,
                            vx_fields_letters(&n->fields, "").text);
    map->layout = "planes by their names";
    map->storage = kind == VX_PAGES_ARE_OTHER ? &vx_volume_storage : &vx_tiff_storage;
    VX_TRY(add_files(n, p, map));
    VX_TRY(warn_of_gap(n, p->depths));
    return warn_of_gap(n, p->times);
}

/* Options that place the pages win, but --slices may only repeat what the names say. */
static vx_status describe(naming *n, vx_plane_map *map)
{
    const vx_input_options *o = &n->volume->options;
    size_t n_files = n->files->count;
    places p = {0};
    VX_TRY(vx_fields_find(&n->arena, n->files, o->fields, &n->fields));
    VX_TRY(vx_fields_rank(&n->arena, &n->fields, n_files, TIME_ROLES, &p.times, &p.n_times));
    VX_TRY(vx_fields_rank(&n->arena, &n->fields, n_files, "z", &p.depths, &p.n_depths));
    bool repeats = p.n_depths > 1 && p.n_times > 1 && o->slices == p.n_depths && !o->axes;
    if ((o->slices && !repeats) || (o->axes && strpbrk(o->axes, p.n_depths > 1 ? "zZ" : "zZcC")))
        return vx_pages_describe(n->files, false, map);
    VX_TRY(check_words(n));
    if (!o->fields)
        VX_TRY(check_numbers(n, p.times, p.n_times));
    return p.n_depths > 1 ? open_planes(n, &p, map)
                          : vx_pages_describe(n->files, n->in_folder, map);
}

vx_status vx_named_open(vx_volume *volume, bool in_folder, const vx_names *files)
{
    naming n = {volume, vx_arena_new(volume->ctx), files, in_folder, {0}};
    vx_plane_map map = vx_plane_map_new(volume);
    vx_status status = describe(&n, &map);
    vx_arena_free(&n.arena);
    if (status == VOXCLUST_OK && map.layout)
        status = vx_planes_choose(&map, (vx_meant){0});
    if (status == VOXCLUST_OK && map.layout)
        status = vx_planes_arrange(&map);
    vx_plane_map_free(&map);
    return status;
}
