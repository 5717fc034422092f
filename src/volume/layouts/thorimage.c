/* Thorlabs' ThorImage. Experiment.xml holds every setting of the program, of which the capture mode
 * decides the ones that count. The planes are in one raw file, or each in a TIFF named
 * Chan<letter>_<well>_<tile>_<z>_<t>.tif. */
#include <ctype.h>
#include <math.h>
#include <strings.h>
#include <unistd.h>

#include "io/xml.h"
#include "volume/layouts/settings.h"
#include "volume/layouts/table.h"

enum { STREAMING_MODE = 1, CAMERA = 0, MAX_CHANNELS = 4, SAMPLE_BYTES = 2 };

/* Attributes as numbers; NaN for those that are absent. */
typedef struct {
    double mode, detector, enabled, scanned, only_enabled;
    double lsm[3], camera[3]; /* width, height, and the size of a pixel */
    double rate, averaging, n_averaged, n_layers;
    double z_enabled, n_steps, step, z_streaming, n_repeats;
    double n_times, interval;
    double streaming, n_streamed, fast_z, n_flyback;
    uint64_t listed; /* a bit for each Wavelength */
} settings;

#define AT(member) offsetof(settings, member)

static const struct {
    const char *element, *attribute;
    size_t offset;
} attributes[] = {
    {"CaptureMode", "mode", AT(mode)},
    {"Modality", "primaryDetectorType", AT(detector)},
    {"ChannelEnable", "Set", AT(enabled)},
    {"RawData", "onlyEnabledChannels", AT(only_enabled)},
    {"LSM", "channel", AT(scanned)},
    {"LSM", "pixelX", AT(lsm[0])},
    {"LSM", "pixelY", AT(lsm[1])},
    {"LSM", "pixelSizeUM", AT(lsm[2])},
    {"LSM", "frameRate", AT(rate)},
    {"LSM", "averageMode", AT(averaging)},
    {"LSM", "averageNum", AT(n_averaged)},
    {"LSM", "NumberOfPlanes", AT(n_layers)},
    {"Camera", "width", AT(camera[0])},
    {"Camera", "height", AT(camera[1])},
    {"Camera", "pixelSizeUM", AT(camera[2])},
    {"ZStage", "enable", AT(z_enabled)},
    {"ZStage", "steps", AT(n_steps)},
    {"ZStage", "stepSizeUM", AT(step)},
    {"ZStage", "zStreamMode", AT(z_streaming)},
    {"ZStage", "zStreamFrames", AT(n_repeats)},
    {"Timelapse", "timepoints", AT(n_times)},
    {"Timelapse", "intervalSec", AT(interval)},
    {"Streaming", "enable", AT(streaming)},
    {"Streaming", "frames", AT(n_streamed)},
    {"Streaming", "zFastEnable", AT(fast_z)},
    {"Streaming", "flybackFrames", AT(n_flyback)},
};

/* What the settings come to. */
typedef struct {
    uint64_t n_depths, n_flyback, n_repeats, n_scans;
    unsigned channels; /* a bit for each, from A */
} plan;

/* ---- Experiment.xml ---- */

static double *member(settings *s, size_t i)
{
    return (double *)(void *)((char *)s + attributes[i].offset);
}

static vx_status on_start(void *arg, const vx_xml_element *e)
{
    settings *s = arg;
    const char *name = vx_xml_text(e, "name");
    for (size_t i = 0; i < VX_COUNT(attributes); i++)
        if (vx_xml_is(e, attributes[i].element) && isnan(*member(s, i)))
            *member(s, i) = vx_xml_number(e, attributes[i].attribute);
    if (vx_xml_is(e, "Wavelength") && strncmp(name, "Chan", 4) == 0 && name[4] >= 'A' &&
        name[4] < 'A' + MAX_CHANNELS)
        s->listed |= 1U << (name[4] - 'A');
    return VOXCLUST_OK;
}

static plan make_plan(const settings *s, vx_plane_map *map)
{
    bool streaming = isnan(s->mode) ? s->streaming == 1 : s->mode == STREAMING_MODE;
    bool fast = streaming && s->fast_z == 1, by_camera = s->detector == CAMERA || !(s->lsm[0] > 0);
    const double *frame = by_camera ? s->camera : s->lsm;
    uint64_t mask = vx_as_count(s->enabled) ? vx_as_count(s->enabled)
                    : s->listed             ? s->listed
                                            : vx_as_count(s->scanned);
    plan p = {
        .n_depths =
            fast || (!streaming && s->z_enabled != 0) ? vx_max(vx_as_count(s->n_steps), 1) : 1,
        .n_flyback = fast ? vx_as_count(s->n_flyback) : 0,
        .n_repeats = !streaming && s->z_streaming == 1 ? vx_max(vx_as_count(s->n_repeats), 1) : 1,
        .n_scans = streaming ? vx_as_count(s->n_streamed) : 0,
        .channels = mask % (1U << MAX_CHANNELS) ? mask % (1U << MAX_CHANNELS) : 1};
    p.n_repeats = p.n_depths > 1 ? p.n_repeats : 1;
    map->width = vx_as_count(frame[0]);
    map->height = vx_as_count(frame[1]);
    map->steps[0] = fmax(fabs(s->step), 0);
    map->steps[1] = map->steps[2] = fmax(frame[2], 0);
    map->n_planned = streaming ? p.n_scans / (p.n_depths + p.n_flyback) : vx_as_count(s->n_times);
    /* Scans are never averaged while the focus moves. */
    uint64_t n_each = fast                ? p.n_depths + p.n_flyback
                      : s->averaging == 1 ? vx_as_count(s->n_averaged)
                                          : 1;
    map->interval = fmax(!streaming ? s->interval : by_camera ? 0 : (double)n_each / s->rate, 0);
    for (unsigned c = 0; c < MAX_CHANNELS; c++)
        if (p.channels >> c & 1)
            vx_plane_map_name_channel(map, (char[]){'C', 'h', 'a', 'n', (char)('A' + c), 0});
    return p;
}

/* ---- Raw files ---- */

/* Unless it was told not to, the program leaves room for the channels that are off too. */
static uint64_t count_slots(const settings *s, const plan *p, uint64_t n_planes)
{
    uint64_t n_enabled = (uint64_t)__builtin_popcount(p->channels);
    for (uint64_t n = n_enabled; n <= MAX_CHANNELS && n_enabled > 1 && s->only_enabled != 1; n++)
        if (n_planes == n * p->n_scans && (n == n_enabled || p->channels >> n == 0))
            return n;
    return n_enabled > 1 && s->only_enabled == 0 ? MAX_CHANNELS : n_enabled;
}

static vx_status add_raw(const settings *s, const plan *p, const char *path, uint64_t position,
                         vx_plane_map *map)
{
    uint64_t bytes = vx_mul(map->width * map->height, SAMPLE_BYTES);
    vx_address address = {0};
    if (bytes == 0 || s->n_layers > 1)
        return VX_BAD_INPUT(map->volume->ctx,
                            "the Experiment.xml beside %s gives no plain shape of a frame; give "
                            "--shape and --type uint16",
                            path);
    VX_TRY(vx_sources_add(&map->sources, "", path, &address.source));
    uint64_t size = vx_source_at(&map->sources, address.source)->size;
    uint64_t n_slots = count_slots(s, p, size / bytes), period = p->n_depths + p->n_flyback;
    bool packed = n_slots == (uint64_t)__builtin_popcount(p->channels);
    map->cut |= size % bytes != 0;
    for (uint64_t scan = 0; scan * n_slots < size / bytes; scan++) {
        vx_coordinates at = {.time = scan / period, .depth = scan % period, .position = position};
        for (uint64_t slot = 0; at.depth < p->n_depths && at.channel < MAX_CHANNELS; at.channel++) {
            bool enabled = p->channels >> at.channel & 1;
            address.offset = (scan * n_slots + slot) * bytes;
            if (enabled)
                VX_TRY(vx_plane_map_add(map, address, at, NAN));
            slot += enabled || !packed;
        }
    }
    if (p->n_flyback > 0)
        vx_volume_leave_out(map->volume, "%s flyback frame%s after each volume",
                            vx_grouped(p->n_flyback).text, p->n_flyback == 1 ? "" : "s");
    return VOXCLUST_OK;
}

/* ---- TIFF files ---- */

static vx_status on_plane(void *seconds, const vx_xml_element *e)
{
    if (vx_xml_is(e, "Plane") && isnan(*(double *)seconds))
        *(double *)seconds = vx_xml_number(e, "DeltaT");
    return VOXCLUST_OK;
}

/* The interval is only what the user wished for; each file's OME-XML has its true time. */
static vx_status read_time(vx_context *ctx, const char *path, double *seconds)
{
    vx_tiff_file tiff;
    vx_directory page = {0};
    bool whole;
    vx_status status = vx_tiff_file_open(ctx, path, &tiff);
    if (status == VOXCLUST_OK)
        status = vx_directory_read(&tiff, tiff.first, &page, &whole);
    if (status == VOXCLUST_OK && page.description.count > 0 &&
        vx_add(page.description.offset, page.description.count) <= tiff.size)
        status = vx_xml_read_part(ctx, tiff.file, page.description.offset, page.description.count,
                                  &(vx_xml_visitor){.start = on_plane, .arg = seconds});
    vx_file_close(&tiff.file);
    if (status != VOXCLUST_ERROR_INPUT)
        return status;
    vx_forget_failure(ctx);
    return VOXCLUST_OK;
}

static bool read_name(const char *path, uint64_t numbers[4])
{
    const char *at = vx_basename(path) + strlen("ChanA");
    for (size_t i = 0; i < 4; i++)
        if (*at++ != '_' || !vx_scan_count(&at, &numbers[i]))
            return false;
    return strcasecmp(at, ".tif") == 0 || strcasecmp(at, ".tiff") == 0;
}

/* The names are sorted by their numbers first, so the files of a tile lie together. */
static vx_status add_tiffs(const plan *p, const vx_names *files, vx_plane_map *map)
{
    uint64_t numbers[4], site[2] = {0}, n_positions = 0;
    bool timed = true;
    for (size_t f = 0; f < files->count; f++) {
        const char *path = files->paths[f];
        vx_address address = {0};
        double seconds = NAN;
        if (!read_name(path, numbers) || numbers[3] == 0)
            continue;
        n_positions += n_positions == 0 || memcmp(site, numbers, sizeof site) != 0;
        memcpy(site, numbers, sizeof site);
        vx_coordinates at = {.time = (numbers[3] - 1) / p->n_repeats,
                             .depth = vx_max(numbers[2], 1) - 1,
                             .channel = (uint64_t)(toupper(vx_basename(path)[4]) - 'A'),
                             .position = n_positions - 1,
                             .repeat = (numbers[3] - 1) % p->n_repeats};
        if (timed && at.depth == 0)
            VX_TRY(read_time(map->volume->ctx, path, &seconds));
        timed &= map->planes.count > 0 || !isnan(seconds);
        VX_TRY(vx_sources_add(&map->sources, "", path, &address.source));
        VX_TRY(vx_plane_map_add(map, address, at, seconds));
    }
    return VOXCLUST_OK;
}

/* ---- The folder ---- */

static vx_status leave_out_previews(vx_lead *lead, vx_plane_map *map)
{
    static const char *const patterns[] = {"Chan?_Preview*", "ROIMask.*"};
    for (size_t p = 0; p < VX_COUNT(patterns); p++) {
        vx_names files;
        uint32_t source;
        VX_TRY(vx_listing(&lead->arena, lead->folder.text, patterns[p], &files));
        for (size_t f = 0; f < files.count; f++)
            VX_TRY(vx_sources_add(&map->sources, "", files.paths[f], &source));
        if (files.count > 0)
            vx_volume_leave_out(map->volume, p == 0 ? "previews" : "the mask of regions");
    }
    return VOXCLUST_OK;
}

/* A raw file that has been renamed is read if it is named, or the only one. */
static vx_status find_data(vx_lead *lead, bool is_data, vx_names *raw, vx_names *tiffs)
{
    const char *folder = lead->folder.text;
    *raw = *tiffs = (vx_names){0};
    if (!lead->is_tiff && is_data && !vx_name_matches(lead->path, "Image_*"))
        *raw = (vx_names){&lead->path, 1};
    else if (!lead->is_tiff)
        VX_TRY(vx_listing(&lead->arena, folder, "Image_*.raw", raw));
    if (lead->is_tiff || raw->count == 0)
        VX_TRY(vx_listing(&lead->arena, folder, "Chan[A-D]_[0-9]*", tiffs));
    if (is_data || lead->is_tiff || raw->count + tiffs->count > 0)
        return VOXCLUST_OK;
    VX_TRY(vx_listing(&lead->arena, folder, "*.raw", raw));
    size_t n = 0;
    for (size_t f = 0; f < raw->count; f++)
        if (!vx_name_matches(raw->paths[f], "ROIMask.*"))
            raw->paths[n++] = raw->paths[f];
    raw->count = n == 1;
    return VOXCLUST_OK;
}

vx_status vx_thorimage_describe(vx_lead *lead, vx_plane_map *map)
{
    bool is_xml = vx_xml_has_root(lead->head.bytes, lead->head.size, "ThorImageExperiment");
    bool is_extra =
        vx_name_matches(lead->path, "Chan?_Preview*") || vx_name_matches(lead->path, "ROIMask.*");
    bool is_data =
        vx_name_matches(lead->path, lead->is_tiff ? "Chan[A-D]_[0-9]*" : "*.raw") && !is_extra;
    vx_names raw, tiffs;
    vx_path xml;
    VX_TRY(vx_lead_path(lead, is_xml ? vx_basename(lead->path) : "Experiment.xml", &xml));
    if (!(is_xml || is_data || (is_extra && lead->files->count > 1)) || access(xml.text, F_OK) != 0)
        return VOXCLUST_OK;
    VX_TRY(find_data(lead, is_data, &raw, &tiffs));
    settings s = {0};
    for (size_t i = 0; i < VX_COUNT(attributes); i++)
        *member(&s, i) = NAN;
    VX_TRY(vx_xml_read(lead->ctx, xml.text, &(vx_xml_visitor){.start = on_start, .arg = &s}));
    plan p = make_plan(&s, map);
    size_t n_before = map->planes.count;
    for (size_t f = 0; f < raw.count; f++)
        VX_TRY(add_raw(&s, &p, raw.paths[f], f, map));
    VX_TRY(add_tiffs(&p, &tiffs, map));
    if (raw.count == 0 && map->planes.count == n_before)
        return VOXCLUST_OK;
    map->layout = "ThorImage";
    map->storage = raw.count > 0 ? &vx_raw_storage : &vx_tiff_storage;
    if (raw.count > 0)
        map->volume->encoding = (vx_encoding){VX_UINT16, .swapped = VX_BIG_ENDIAN, .slope = 1};
    return leave_out_previews(lead, map);
}
