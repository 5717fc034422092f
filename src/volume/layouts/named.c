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

static const vx_field *field_with(const vx_fields *fields, const char *roles)
{
    for (size_t i = 0; i < fields->count; i++)
        if (strchr(roles, fields->fields[i].role))
            return &fields->fields[i];
    return NULL;
}

/* "tz", the value of --fields that takes every field but those of some roles for time. */
static vx_short_text letters_with(const vx_fields *fields, const char *roles)
{
    vx_short_text letters = {""};
    for (size_t i = 0; i < fields->count; i++)
        letters.text[i] =
            (char)(strchr(roles, fields->fields[i].role) ? fields->fields[i].role : 't');
    return letters;
}

/* ---- Channels and positions ---- */

static vx_status refuse_unlike(const naming *n)
{
    const char *const *paths = n->files->paths;
    for (size_t f = 1; f < n->files->count; f++) {
        if (vx_fields_differ(paths[0], paths[f]))
            return VX_BAD_INPUT(n->volume->ctx,
                                "the names %s and %s speak of different channels, planes or "
                                "positions, and follow no one pattern; name the files of one, or "
                                "give them their order with --list",
                                paths[0], paths[f]);
        if (n->in_folder && !vx_fields_only_numbers_differ(paths[0], paths[f]))
            return VX_BAD_INPUT(n->volume->ctx,
                                "%s holds files that are not named alike, such as %s and %s; name "
                                "those of the recording",
                                n->volume->name, vx_basename(paths[0]), vx_basename(paths[f]));
    }
    return VOXCLUST_OK;
}

/* Names count from 0 or from 1, or else skip the channels that were not saved. */
static void warn_of_numbering(const naming *n, size_t field, const uint32_t *ranks, size_t n_files)
{
    vx_alternatives *channel = &n->volume->channel;
    for (size_t f = 0; f < n_files && channel->count > 1; f++) {
        uint64_t number = n->fields.values[f * n->fields.count + field];
        if (ranks[f] != channel->index)
            continue;
        if (number > channel->index + 1 && number <= VX_MAX_INDEX)
            vx_warn(n->volume->ctx, "--channel counts those that are there, so %s means that of %s",
                    vx_grouped(channel->index + 1).text, n->files->paths[f]);
        return;
    }
}

/* A word in a name is only a hint, so here even a position must be chosen. */
static vx_status keep_one(naming *n, const char *role, vx_names *files, vx_short_text *letters)
{
    vx_volume *volume = n->volume;
    const vx_field *field = field_with(&n->fields, role);
    const char *what = role[0] == 'c' ? "channel" : "position";
    uint64_t *given = role[0] == 'c' ? &volume->options.channel : &volume->options.position;
    uint64_t count = 0, index;
    uint32_t *ranks;
    if (!field || (role[0] == 'c' && volume->options.axes && strpbrk(volume->options.axes, "cC")))
        return VOXCLUST_OK;
    VX_TRY(vx_fields_rank(&n->arena, &n->fields, files->count, role, &ranks, &count));
    if (*given == 0 && count > 1)
        return VX_BAD_INPUT(volume->ctx,
                            "the names of %s speak of %s %ss, as in %s; choose one with --%s, or "
                            "give --fields %s if that counts time",
                            volume->name, vx_grouped(count).text, what, field->example.text, what,
                            letters_with(&n->fields, role[0] == 'c' ? "zp" : "zc").text);
    VX_TRY((role[0] == 'c' ? vx_volume_channel : vx_volume_position)(volume, count, &index));
    if (role[0] == 'c')
        warn_of_numbering(n, (size_t)(field - n->fields.fields), ranks, files->count);
    *given = 0;
    size_t kept = 0, width = n->fields.count;
    for (size_t f = 0; f < files->count; f++) {
        if (ranks[f] != index)
            continue;
        memmove(n->fields.values + kept * width, n->fields.values + f * width,
                width * sizeof *n->fields.values);
        files->paths[kept++] = files->paths[f];
    }
    files->count = kept;

    /* Fields that have stopped varying need no letter any more. */
    *letters = (vx_short_text){""};
    for (size_t i = 0; i < width; i++) {
        bool varies = false;
        for (size_t f = 1; f < kept; f++)
            varies |= n->fields.values[f * width + i] != n->fields.values[i];
        if (varies)
            vx_append(letters->text, sizeof letters->text, "%c", n->fields.fields[i].role);
    }
    return VOXCLUST_OK;
}

static vx_status select_files(naming *n, vx_arena *arena, vx_names *files)
{
    vx_input_options *options = &n->volume->options;
    vx_short_text letters = {""};
    size_t n_before = files->count;
    VX_TRY(vx_fields_find(&n->arena, files, options->fields, &n->fields));
    if (!n->fields.alike && !options->list)
        return refuse_unlike(n);
    VX_TRY(keep_one(n, "p", files, &letters));
    VX_TRY(keep_one(n, "c", files, &letters));
    if (options->fields && files->count < n_before)
        options->fields = vx_strdup(arena, letters.text);
    return arena->status;
}

vx_status vx_named_select(vx_arena *arena, vx_volume *volume, bool in_folder, vx_names *files)
{
    naming n = {volume, vx_arena_new(volume->ctx), files, in_folder, {0}};
    vx_status status = select_files(&n, arena, files);
    vx_arena_free(&n.arena);
    return status;
}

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
    const vx_field *outer = NULL, *session = field_with(&n->fields, "s");
    for (size_t i = 0; i < n->fields.count; i++) {
        const vx_field *field = &n->fields.fields[i];
        bool again = false;
        if (!strchr("t?", field->role))
            continue;
        if (outer || (session && session < field && field->role == '?' &&
                      isdigit((unsigned char)field->example.text[0])))
            VX_TRY(starts_again(n, i, times, n_times, &again));
        vx_short_text time = letters_with(&n->fields, "z"), plane = time;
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
    const vx_field *word = field_with(&n->fields, "w");
    if (word && word->is_counter) {
        vx_warn(n->volume->ctx,
                "in the names of %s, %s is taken to count time; --fields says otherwise",
                n->volume->name, word->example.text);
        return VOXCLUST_OK;
    }
    if (word && (n->in_folder || field_with(&n->fields, "z")))
        return VX_BAD_INPUT(n->volume->ctx,
                            "the names of %s differ in a word, such as %s; name the files of one "
                            "recording, or say what each part counts, as in --fields %s",
                            n->volume->name, word->example.text,
                            letters_with(&n->fields, "z").text);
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
                            n->volume->name, field_with(&n->fields, "z")->example.text,
                            letters_with(&n->fields, "").text);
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
                            n->volume->name, field_with(&n->fields, "z")->example.text,
                            letters_with(&n->fields, "").text);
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
