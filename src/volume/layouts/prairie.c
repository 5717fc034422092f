/* Bruker's Prairie View. Its XML lists Sequences of Frames, with a File for each channel. A
 * Sequence is one volume, or a time series of one plane. Nothing marks a change of position but the
 * stage's coordinates, and each level states only the settings that differ from the one above. */
#include <math.h>
#include <strings.h>

#include "io/xml.h"
#include "volume/layouts/table.h"

enum { N_DEVICES = 4, MAX_POSITIONS = 1024 };

#define SAME_PLACE 20.0 /* micrometres along x and y */
#define SAME_DEPTH 2.0

/* Several devices may move along one axis: a stage, a piezo, a lens. */
typedef struct {
    double devices[VX_SPACE_AXES][N_DEVICES]; /* z, y, x */
} stage;

typedef struct {
    double place[VX_SPACE_AXES];
    bool is_volume;
    uint64_t n_times, n_depths;
} position;

typedef struct {
    vx_lead *lead;
    vx_plane_map *map;
    stage stages[3]; /* of the scan, the Sequence and the Frame */
    size_t level;
    char key[32];
    size_t axis;

    /* The Sequence at hand. */
    bool is_image, is_volume, is_bidirectional;
    size_t first_plane;
    uint64_t n_frames;
    double place[VX_SPACE_AXES]; /* of its first Frame */
    double seconds, origin;
    double depth_step;

    size_t n_positions;
    position positions[MAX_POSITIONS];
} reading;

/* ---- Settings ---- */

static size_t axis_named(const char *name)
{
    return name[0] && strchr("XYZ", name[0]) && strcmp(name + 1, "Axis") == 0
               ? (size_t)('Z' - name[0])
               : SIZE_MAX;
}

static void take_setting(reading *r, size_t axis, uint64_t device, double value)
{
    if (axis == SIZE_MAX || device >= N_DEVICES || isnan(value))
        return;
    if (strcmp(r->key, "positionCurrent") == 0)
        r->stages[r->level].devices[axis][device] = value;
    if (strcmp(r->key, "micronsPerPixel") == 0 && r->map->steps[axis] == 0)
        r->map->steps[axis] = value;
}

/* Before version 5.2 a setting is one Key, named as in positionCurrent_ZAxis. */
static void read_setting(reading *r, const vx_xml_element *e)
{
    if (vx_xml_is(e, "PVStateValue") || vx_xml_is(e, "Key")) {
        const char *key = vx_xml_text(e, "key"), *bar = strchr(key, '_');
        *stpncpy(r->key, key, vx_min(strcspn(key, "_"), sizeof r->key - 1)) = '\0';
        take_setting(r, bar ? axis_named(bar + 1) : SIZE_MAX, 0, vx_xml_number(e, "value"));
    } else if (vx_xml_is(e, "SubindexedValues")) {
        r->axis = axis_named(vx_xml_text(e, "index"));
    } else if (vx_xml_is(e, "SubindexedValue")) {
        take_setting(r, r->axis, vx_xml_count(e, "subindex", 0), vx_xml_number(e, "value"));
    } else if (vx_xml_is(e, "IndexedValue")) {
        take_setting(r, axis_named(vx_xml_text(e, "index")), 0, vx_xml_number(e, "value"));
    }
}

/* ---- Frames ---- */

static void begin_sequence(reading *r, const vx_xml_element *e)
{
    const char *type = vx_xml_text(e, "type");
    r->is_image = !vx_mentions(type, "line") && !vx_mentions(type, "point");
    r->is_volume = strstr(type, "ZSeries") || strstr(type, "Volume");
    r->is_bidirectional = strcasecmp(vx_xml_text(e, "bidirectionalZ"), "true") == 0;
    r->first_plane = r->map->planes.count;
    r->n_frames = 0;
    r->level = 1;
    r->stages[1] = r->stages[0];
}

/* relativeTime starts again in each cycle of some kinds, so it only sets the origin. */
static void begin_frame(reading *r, const vx_xml_element *e)
{
    double absolute = vx_xml_number(e, "absoluteTime"), relative = vx_xml_number(e, "relativeTime");
    if (isnan(r->origin))
        r->origin = absolute - fmax(relative, 0);
    r->seconds = isnan(absolute) ? relative : absolute - r->origin;
    r->level = 2;
    r->stages[2] = r->stages[1];
}

/* Until its Sequence ends, a plane's time is the number of its Frame. */
static vx_status add_file(reading *r, const vx_xml_element *e)
{
    uint64_t page = vx_max(vx_xml_count(e, "page", 1), 1) - 1;
    vx_address address = {.page = (uint32_t)vx_min(page, UINT32_MAX)};
    vx_coordinates at = {.time = r->n_frames,
                         .channel = vx_max(vx_xml_count(e, "channel", 1), 1) - 1};
    VX_TRY(vx_lead_source(r->lead, r->map, vx_xml_text(e, "filename"), &address.source));
    if (!r->is_image) {
        vx_volume_leave_out(r->map->volume, "scans of lines or points");
        return VOXCLUST_OK;
    }
    if (r->n_positions == 0 && r->n_frames == 0)
        vx_plane_map_name_channel(r->map, vx_xml_text(e, "channelName"));
    return vx_plane_map_add(r->map, address, at, r->seconds);
}

static void end_frame(reading *r)
{
    double place[VX_SPACE_AXES] = {0};
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        for (size_t d = 0; d < N_DEVICES; d++)
            place[a] += r->stages[2].devices[a][d];
    if (r->n_frames == 0)
        memcpy(r->place, place, sizeof place);
    if (r->n_frames > 0 && r->is_volume && r->n_positions == 0)
        r->depth_step = fabs(place[0] - r->place[0]) / (double)r->n_frames;
    r->n_frames++;
    r->level = 1;
}

/* ---- Sequences ---- */

static bool is_at(const reading *r, const position *p)
{
    return p->is_volume == r->is_volume && fabs(p->place[1] - r->place[1]) < SAME_PLACE &&
           fabs(p->place[2] - r->place[2]) < SAME_PLACE &&
           (r->is_volume || fabs(p->place[0] - r->place[0]) < SAME_DEPTH);
}

/* With bidirectionalZ, every other volume is scanned from its far end. */
static vx_status end_sequence(reading *r)
{
    vx_plane_map *map = r->map;
    position *p = r->positions;
    r->level = 0;
    if (map->planes.count == r->first_plane)
        return VOXCLUST_OK;
    while (p < r->positions + r->n_positions && !is_at(r, p))
        p++;
    if (p == r->positions + MAX_POSITIONS || (r->is_volume && r->n_frames > VX_MAX_INDEX))
        return VX_BAD_INPUT(r->lead->ctx, "%s is past the limit of %d positions or %s depths",
                            map->volume->name, MAX_POSITIONS, vx_grouped(VX_MAX_INDEX).text);
    if (p == r->positions + r->n_positions)
        r->positions[r->n_positions++] =
            (position){{r->place[0], r->place[1], r->place[2]}, r->is_volume, 0, r->n_frames};
    bool reversed = r->is_bidirectional && p->n_times % 2 == 1;
    for (size_t i = r->first_plane; i < map->planes.count; i++) {
        vx_plane *plane = vx_plane_at(map, i);
        uint64_t frame = plane->time, last = vx_max(p->n_depths, r->n_frames) - 1;
        plane->position = (uint16_t)(p - r->positions);
        plane->depth = (uint16_t)(!r->is_volume ? 0 : reversed ? last - frame : frame);
        plane->time = (uint32_t)(p->n_times + (r->is_volume ? 0 : frame));
    }
    p->n_times += r->is_volume ? 1 : r->n_frames;
    return VOXCLUST_OK;
}

static vx_status on_start(void *arg, const vx_xml_element *e)
{
    reading *r = arg;
    if (vx_xml_is(e, "PVScan/Sequence/Frame/File"))
        return add_file(r, e);
    if (vx_xml_is(e, "PVScan/Sequence/Frame"))
        begin_frame(r, e);
    else if (vx_xml_is(e, "PVScan/Sequence"))
        begin_sequence(r, e);
    else
        read_setting(r, e);
    return VOXCLUST_OK;
}

static vx_status on_end(void *arg, const vx_xml_element *e, const char *text)
{
    (void)text;
    if (vx_xml_is(e, "PVScan/Sequence/Frame"))
        end_frame(arg);
    return vx_xml_is(e, "PVScan/Sequence") ? end_sequence(arg) : VOXCLUST_OK;
}

/* ---- The XML ---- */

/* It is named as the images are up to their cycle, unless someone has renamed it. */
static vx_status find_xml(vx_lead *lead, const char **found)
{
    const char *name = vx_basename(lead->path),
               *cycle = strstr(name, lead->is_tiff ? "_Cycle" : ".companion.ome");
    vx_lead *other = VX_NEW(&lead->arena, vx_lead, 1);
    vx_names all = {0};
    *found = vx_xml_has_root(lead->head.bytes, lead->head.size, "PVScan") ? lead->path : NULL;
    if (other && cycle)
        VX_TRY(vx_listing(&lead->arena, lead->folder.text, "*.xml", &all));
    for (size_t i = 0; i < all.count; i++) {
        const char *own = vx_basename(all.paths[i]);
        size_t n = (size_t)(cycle - name);
        if (vx_is_folder(all.paths[i]))
            continue;
        vx_status status = vx_lead_open(lead->ctx, all.paths[i], other);
        vx_lead_close(other);
        VX_TRY(status);
        if (vx_xml_has_root(other->head.bytes, other->head.size, "PVScan") &&
            ((!*found && lead->is_tiff) || (strncmp(own, name, n) == 0 && own[n] == '.')))
            *found = all.paths[i];
    }
    return lead->arena.status;
}

static vx_status refuse_unconverted(vx_lead *lead, const vx_plane_map *map)
{
    vx_names raw = {0};
    if (map->sources.list.count > 0 && vx_source_at(&map->sources, 0)->stamp == 0)
        VX_TRY(vx_listing(&lead->arena, lead->folder.text, "*RAWDATA*", &raw));
    if (raw.count > 0)
        return VX_BAD_INPUT(lead->ctx,
                            "%s has not been converted to TIFF; run Bruker's Image-Block Ripping "
                            "Utility on it",
                            map->volume->name);
    return VOXCLUST_OK;
}

vx_status vx_prairie_describe(vx_lead *lead, vx_plane_map *map)
{
    const char *xml = NULL;
    VX_TRY(find_xml(lead, &xml));
    reading *r = xml ? VX_NEW(&lead->arena, reading, 1) : NULL;
    if (!r)
        return lead->arena.status;
    r->lead = lead;
    r->map = map;
    r->origin = NAN;
    map->layout = "Prairie View";
    map->storage = &vx_tiff_storage;
    VX_TRY(vx_xml_read(lead->ctx, xml, &(vx_xml_visitor){on_start, on_end, r, &map->cut}));
    if (r->level == 2)
        end_frame(r);
    if (r->level == 1)
        VX_TRY(end_sequence(r));
    map->steps[0] = r->depth_step > 0 ? r->depth_step : map->steps[0];
    return refuse_unconverted(lead, map);
}
