/* Micro-Manager's separate image files. Their names give each plane's place, and metadata.txt the
 * times. That is one JSON object with a member for each plane; it may be larger than the memory,
 * and lacks its end after a crash, so it is taken a member at a time. */
#include <math.h>
#include <strings.h>
#include <unistd.h>

#include "io/input.h"
#include "volume/layouts/micromanager.h"
#include "volume/layouts/settings.h"
#include "volume/layouts/table.h"

enum { MAX_CHANNELS = 64, NAME_SIZE = 64 };

typedef struct {
    vx_plane_map *map;
    vx_vector timings;
    uint64_t position; /* for names that have none */
    size_t n_channels;
    char channels[MAX_CHANNELS][NAME_SIZE];
    char member[VX_MICROMANAGER_MAX_TEXT];
} reading;

/* ---- Names ---- */

static bool skip(const char **text, const char *word)
{
    bool found = strncmp(*text, word, strlen(word)) == 0;
    *text += found ? strlen(word) : 0;
    return found;
}

/* Version 2: img_channel000_position000_time000000000_z000.tif */
static bool read_new_name(const char *name, vx_coordinates *at)
{
    return skip(&name, "img_channel") && vx_scan_count(&name, &at->channel) &&
           skip(&name, "_position") && vx_scan_count(&name, &at->position) &&
           skip(&name, "_time") && vx_scan_count(&name, &at->time) && skip(&name, "_z") &&
           vx_scan_count(&name, &at->depth) && skip(&name, ".tif");
}

static uint64_t channel_named(reading *r, const char *name, size_t size)
{
    size_t c = 0;
    size = vx_min(size, NAME_SIZE - 1);
    while (c < r->n_channels && (strncmp(r->channels[c], name, size) != 0 || r->channels[c][size]))
        c++;
    if (c == r->n_channels && c < MAX_CHANNELS)
        memcpy(r->channels[r->n_channels++], name, size);
    return c < MAX_CHANNELS ? c : UINT64_MAX;
}

/* Version 1.4: img_000000000_GFP_000.tif, with the time, the channel's name and the depth. */
static bool read_old_name(reading *r, const char *name, vx_coordinates *at)
{
    const char *last = strrchr(name, '_'), *depth = last ? last + 1 : name;
    if (!skip(&name, "img_") || strspn(name, "0123456789") != 9 ||
        !vx_scan_count(&name, &at->time) || name >= last || *name != '_' ||
        !vx_scan_count(&depth, &at->depth) || !skip(&depth, ".tif"))
        return false;
    at->channel = r ? channel_named(r, name + 1, (size_t)(last - name - 1)) : 0;
    at->position = r ? r->position : 0;
    return true;
}

/* ---- metadata.txt ---- */

/* Copies the next member of the outer object, or as much of it as fits. False at the end. */
static bool next_member(vx_input *input, char *text, size_t room)
{
    size_t size = 0, depth = 0, n;
    bool quoted = false, escaped = false;
    for (const unsigned char *bytes; bytes = vx_input_peek(input, &n), n > 0; input->offset += n) {
        for (size_t i = 0; i < n; i++) {
            char c = (char)bytes[i];
            text[size] = c;
            size += size + 1 < room;
            quoted ^= c == '"' && !escaped;
            escaped = c == '\\' && !escaped;
            depth += !quoted && c == '{';
            if (!quoted && c == '}' && depth > 0 && --depth == 0) {
                text[size] = '\0';
                input->offset += i + 1;
                return true;
            }
        }
    }
    return false;
}

static vx_status take_member(reading *r)
{
    const char *key = r->member + strcspn(r->member, "\"");
    vx_coordinates at = {0};
    if (skip(&key, "\"Summary\"")) {
        vx_micromanager_take_summary(r->map, key);
        size_t n;
        for (const char *list = vx_setting(key, "ChNames"), *name;
             (name = vx_setting_next_text(&list, &n));)
            channel_named(r, name, n);
        return VOXCLUST_OK;
    }
    bool is_old = skip(&key, "\"FrameKey-") && vx_scan_count(&key, &at.time) && skip(&key, "-") &&
                  vx_scan_count(&key, &at.channel);
    const char *name = !is_old && skip(&key, "\"Metadata-") ? strstr(key, "img_channel") : NULL;
    if (!is_old && !(name && read_new_name(name, &at)))
        return VOXCLUST_OK;
    if (r->timings.count == 0)
        r->position = vx_as_count(vx_setting_number(key, "PositionIndex"));
    vx_timing timing = {at.time, at.channel, vx_micromanager_take_plane(r->map, key)};
    return isnan(timing.seconds) ? VOXCLUST_OK : vx_vector_append(&r->timings, &timing, 1);
}

static vx_status read_members(reading *r, vx_input *input)
{
    while (vx_input_is_sound(input) && vx_input_number(input, 1) != '{')
        continue;
    while (next_member(input, r->member, sizeof r->member))
        VX_TRY(take_member(r));
    return input->status;
}

static vx_status read_metadata(reading *r, vx_lead *lead)
{
    vx_input input;
    vx_path path;
    VX_TRY(vx_lead_path(lead, "metadata.txt", &path));
    if (access(path.text, F_OK) != 0)
        return VOXCLUST_OK;
    vx_status status = vx_input_open(&lead->arena, path.text, &input);
    if (status == VOXCLUST_OK && input.size > VX_MICROMANAGER_MAX_METADATA)
        status = VX_BAD_INPUT(lead->ctx, "%s is past the limit of %s", path.text,
                              vx_bytes(VX_MICROMANAGER_MAX_METADATA).text);
    if (status == VOXCLUST_OK)
        status = read_members(r, &input);
    if (status == VOXCLUST_OK && r->timings.count == 0)
        vx_warn(lead->ctx, "%s has the time of no plane; --times gives them", path.text);
    vx_file_close(&input.file);
    return status;
}

/* ---- The folder ---- */

static vx_status add_files(reading *r, const vx_names *files)
{
    vx_plane_map *map = r->map;
    size_t first = map->planes.count;
    for (size_t f = 0; f < files->count; f++) {
        const char *name = vx_basename(files->paths[f]);
        vx_coordinates at = {0};
        vx_address address = {0};
        if (!read_new_name(name, &at) && !read_old_name(r, name, &at))
            continue;
        VX_TRY(vx_sources_add(&map->sources, "", files->paths[f], &address.source));
        VX_TRY(vx_plane_map_add(map, address, at, NAN));
        map->layout = "Micro-Manager";
        map->storage = &vx_tiff_storage;
    }
    vx_apply_timings(map, first, &r->timings);
    for (size_t c = 0; c < r->n_channels; c++)
        vx_plane_map_name_channel(map, r->channels[c]);
    return VOXCLUST_OK;
}

vx_status vx_micromanager_files_describe(vx_lead *lead, vx_plane_map *map)
{
    const char *name = vx_basename(lead->path);
    vx_coordinates at;
    vx_names files = {0};
    if (strcasecmp(name, "metadata.txt") == 0 || read_new_name(name, &at) ||
        read_old_name(NULL, name, &at))
        VX_TRY(vx_listing(&lead->arena, lead->folder.text, "img_*.tif", &files));
    reading *r = files.count > 0 ? VX_NEW(&lead->arena, reading, 1) : NULL;
    if (!r)
        return lead->arena.status;
    r->map = map;
    r->timings = vx_vector_new(lead->ctx, sizeof(vx_timing));
    vx_status status = read_metadata(r, lead);
    if (status == VOXCLUST_OK)
        status = add_files(r, &files);
    vx_vector_free(&r->timings);
    return status;
}
