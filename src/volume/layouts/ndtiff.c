/* NDTiff, which Micro-Manager 2 and Pycro-Manager write. Its pages come in no order; NDTiff.index
 * gives each plane's axes as JSON, and where its samples lie. */
#include <unistd.h>

#include "io/input.h"
#include "volume/layouts/micromanager.h"
#include "volume/layouts/table.h"

enum { MAX_FIELD = 1024, MAX_LABELS = 1024, RGB = 2, LAST_TYPE = 6 };

/* Channels and positions may go by name, and are then numbered as they come. */
typedef struct {
    size_t count;
    vx_short_text names[MAX_LABELS];
} labels;

typedef struct {
    vx_lead *lead;
    vx_plane_map *map;
    vx_input index;
    vx_input data; /* the file of the last plane */
    char name[MAX_FIELD + 1];
    vx_path path;
    labels channels, positions;
    uint64_t type;
    char text[VX_MICROMANAGER_MAX_TEXT];
} reading;

static uint64_t value_of(const json_t *value, labels *known)
{
    vx_short_text name = {""};
    size_t i = 0;
    if (!json_is_string(value))
        return (uint64_t)json_integer_value(value);
    vx_append(name.text, sizeof name.text, "%s", json_string_value(value));
    while (i < known->count && strcmp(known->names[i].text, name.text) != 0)
        i++;
    if (i == known->count && i < MAX_LABELS)
        known->names[known->count++] = name;
    return i < MAX_LABELS ? i : UINT64_MAX;
}

static vx_status read_field(reading *r, char *text)
{
    uint64_t size = vx_input_number(&r->index, 4);
    if (size > MAX_FIELD)
        return VX_BAD_INPUT(r->lead->ctx, "%s is damaged: an entry is past the limit of %d bytes",
                            r->index.file.name, MAX_FIELD);
    vx_input_read(&r->index, text, size);
    text[size] = '\0';
    return r->index.status;
}

/* Depths may be negative. */
static vx_status read_axes(reading *r, const char *text, vx_coordinates *at)
{
    json_t *axes;
    VX_TRY(vx_json_parse(r->lead->ctx, text, strlen(text), &axes));
    *at = (vx_coordinates){.time = (uint64_t)json_integer_value(json_object_get(axes, "time")),
                           .depth =
                               (uint64_t)json_integer_value(json_object_get(axes, "z")) + INT16_MAX,
                           .channel = value_of(json_object_get(axes, "channel"), &r->channels),
                           .position = value_of(json_object_get(axes, "position"), &r->positions)};
    json_decref(axes);
    return VOXCLUST_OK;
}

static vx_status open_data(reading *r, const char *name)
{
    vx_input *data = &r->data;
    bool is_first = r->name[0] == '\0';
    if (strcmp(name, r->name) == 0)
        return VOXCLUST_OK;
    stpcpy(r->name, name);
    vx_file_close(&data->file);
    data->size = 0;
    VX_TRY(vx_lead_path(r->lead, name, &r->path));
    if (access(r->path.text, F_OK) == 0)
        VX_TRY(vx_file_open(r->lead->ctx, r->path.text, &data->file, &data->size));
    /* Version 3 has one more word before the summary. */
    for (uint64_t offset = 16; is_first && offset <= 20 && !r->text[0]; offset += 4)
        VX_TRY(vx_micromanager_read_summary(r->map, data->file, data->size, offset, r->text));
    return VOXCLUST_OK;
}

static vx_status add_plane(reading *r, const char *name, vx_coordinates at, const uint64_t *words)
{
    enum { PIXELS, WIDTH, HEIGHT, TYPE, COMPRESSION, METADATA, METADATA_SIZE };
    vx_plane_map *map = r->map;
    vx_address address = {.offset = words[PIXELS]};
    if (map->planes.count == 0) {
        map->width = words[WIDTH];
        map->height = words[HEIGHT];
        r->type = words[TYPE];
    }
    if (words[WIDTH] != map->width || words[HEIGHT] != map->height || words[TYPE] != r->type ||
        r->type == RGB || r->type > LAST_TYPE || words[COMPRESSION] != 0)
        return VX_BAD_INPUT(r->lead->ctx, "%s lists planes that are not all plain, grey and alike",
                            r->index.file.name);
    VX_TRY(open_data(r, name));
    bool present = words[METADATA] + words[METADATA_SIZE] <= r->data.size;
    size_t n = present ? vx_min(words[METADATA_SIZE], sizeof r->text - 1) : 0;
    VX_TRY(vx_file_read(r->lead->ctx, r->data.file, r->text, n, words[METADATA]));
    r->text[n] = '\0';
    VX_TRY(vx_lead_source(r->lead, map, name, &address.source));
    return vx_plane_map_add(map, address, at, vx_micromanager_take_plane(map, r->text));
}

/* The index of a recording that was never closed ends in zeros. */
static vx_status read_index(reading *r)
{
    char axes[MAX_FIELD + 1], name[MAX_FIELD + 1];
    for (;;) {
        uint64_t words[8];
        vx_coordinates at;
        VX_TRY(read_field(r, axes));
        VX_TRY(read_field(r, name));
        for (size_t i = 0; i < VX_COUNT(words); i++)
            words[i] = vx_input_number(&r->index, 4);
        if (!axes[0] || !vx_input_is_sound(&r->index))
            return r->index.status;
        VX_TRY(read_axes(r, axes, &at));
        VX_TRY(add_plane(r, name, at, words));
    }
}

vx_status vx_ndtiff_describe(vx_lead *lead, vx_plane_map *map)
{
    vx_path index;
    VX_TRY(vx_lead_path(lead, "NDTiff.index", &index));
    bool is_own = vx_name_matches(lead->path, lead->is_tiff ? "*NDTiffStack*" : "NDTiff.index");
    reading *r = is_own && access(index.text, F_OK) == 0 ? VX_NEW(&lead->arena, reading, 1) : NULL;
    if (!r)
        return lead->arena.status;
    r->lead = lead;
    r->map = map;
    r->data.file = VX_NO_FILE;
    vx_status status = vx_input_open(&lead->arena, index.text, &r->index);
    if (status == VOXCLUST_OK)
        status = read_index(r);
    vx_file_close(&r->index.file);
    vx_file_close(&r->data.file);
    map->layout = "NDTiff";
    map->storage = &vx_raw_storage;
    map->volume->encoding =
        (vx_encoding){r->type == 0 ? VX_UINT8 : VX_UINT16, VX_BIG_ENDIAN, .slope = 1};
    if (r->channels.count > 0)
        map->volume->channel.names[0] = '\0';
    for (size_t c = 0; c < r->channels.count; c++)
        vx_plane_map_name_channel(map, r->channels.names[c].text);
    return status;
}
