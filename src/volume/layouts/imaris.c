/* Imaris 5.5: a dataset for each resolution, time point and channel, padded to whole chunks. All
 * else is in attributes, as text. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "os/os.h"
#include "volume/formats/hdf5_container.h"
#include "volume/layouts/hdf5.h"
#include "volume/layouts/table.h"
#include "volume/units.h"

#define FINEST "/DataSet/ResolutionLevel 0"

typedef struct {
    vx_lead *lead;
    vx_plane_map *map;
    vx_vector times, channels; /* of uint64_t */
} reading;

/* Any attribute that is longer counts as absent, as voxclust-input(7) states. */
typedef struct {
    char text[128];
} field;

static field field_of(hid_t group, const char *name)
{
    field f = {""};
    vx_h5_text(group, name, f.text, sizeof f.text);
    return f;
}

static field field_at(hid_t file, const char *path, const char *name)
{
    hid_t group = H5Gopen2(file, path, H5P_DEFAULT);
    field f = field_of(group, name);
    vx_h5_close(group);
    return f;
}

/* Some converters write the decimal comma of their locale. */
static double number_in(field f)
{
    char *comma = strchr(f.text, ','), *end;
    if (comma)
        *comma = '.';
    double number = strtod(f.text, &end);
    return end > f.text ? number : NAN;
}

/* A reading of the clock, as in "2020-01-02 09:59:55.250". */
typedef struct {
    double whole, fraction; /* apart, since a double holds such a date only to microseconds */
} moment;

static moment moment_in(field f)
{
    struct tm parts = {0};
    const char *rest = strptime(f.text, "%Y-%m-%d %H:%M:%S", &parts);
    if (!rest)
        return (moment){NAN, NAN};
    field fraction = {"0"};
    vx_append(fraction.text, sizeof fraction.text, "%s", *rest == '.' || *rest == ',' ? rest : "");
    return (moment){(double)vx_os_utc_seconds(&parts), number_in(fraction)};
}

static field channel_path(uint64_t time, uint64_t channel)
{
    field path;
    snprintf(path.text, sizeof path.text, FINEST "/TimePoint %" PRIu64 "/Channel %" PRIu64, time,
             channel);
    return path;
}

static vx_status read_geometry(const reading *r, hid_t file, const char *first_channel)
{
    field unit = field_at(file, "/DataSetInfo/Image", "Unit");
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        char size[] = "ImageSize?", low[] = "ExtMin?", high[] = "ExtMax?";
        size[9] = "ZYX"[a];
        low[6] = high[6] = "210"[a];
        double length = number_in(field_at(file, first_channel, size));
        if (isnan(length))
            length = number_in(field_at(file, "/DataSetInfo/Image", size + 9));
        if (!(length >= 1 && length <= (double)VX_MAX_VOXELS))
            return VX_BAD_INPUT(r->lead->ctx, "%s is damaged: it has no %s", r->lead->path, size);
        double step = (number_in(field_at(file, "/DataSetInfo/Image", high)) -
                       number_in(field_at(file, "/DataSetInfo/Image", low))) /
                      length;
        uint64_t *unpadded = &r->map->options.unpadded[a];
        if (*unpadded != 0 && *unpadded != (uint64_t)length)
            return VX_BAD_INPUT(r->lead->ctx, "%s has another shape than the file before it",
                                r->lead->path);
        *unpadded = (uint64_t)length;
        /* The prefix micro comes in several encodings. */
        bool micro = !unit.text[0] || (unsigned char)unit.text[0] >= 0x80;
        r->map->steps[a] = micro || vx_length_convert(&step, unit.text, "um") ? step : 0;
    }
    return VOXCLUST_OK;
}

static vx_status add_time_point(const reading *r, hid_t file, uint32_t source, uint64_t time,
                                double seconds)
{
    const uint64_t *channels = r->channels.items;
    VX_TRY(vx_poll(r->lead->ctx));
    for (size_t c = 0; c < r->channels.count; c++) {
        vx_address address;
        field path = channel_path(time, channels[c]);
        vx_append(path.text, sizeof path.text, "/Data");
        VX_TRY(vx_dataset_address(r->map, source, path.text, &address));
        VX_TRY(vx_plane_map_add(r->map, address, (vx_coordinates){time, .channel = c}, seconds));
        vx_plane_at(r->map, r->map->planes.count - 1)->lost = !vx_h5_has(file, path.text);
    }
    return VOXCLUST_OK;
}

/* The clock counts its time points from 1. */
static vx_status add_time_points(const reading *r, hid_t file, hid_t clock)
{
    const uint64_t *times = r->times.items;
    moment first = {NAN, NAN};
    uint32_t source;
    VX_TRY(vx_sources_add(&r->map->sources, "", r->lead->path, &source));
    for (size_t t = 0; t < r->times.count; t++) {
        char name[32];
        snprintf(name, sizeof name, "TimePoint%" PRIu64, times[t] + 1);
        moment now = moment_in(field_of(clock, name));
        first = t == 0 ? now : first;
        VX_TRY(add_time_point(r, file, source, times[t],
                              now.whole - first.whole + (now.fraction - first.fraction)));
    }
    return VOXCLUST_OK;
}

static void name_channels(const reading *r, hid_t file)
{
    for (size_t c = 0; c < r->channels.count; c++) {
        char path[48];
        snprintf(path, sizeof path, "/DataSetInfo/Channel %" PRIu64,
                 ((const uint64_t *)r->channels.items)[c]);
        field name = field_at(file, path, "Name");
        vx_plane_map_name_channel(r->map, name.text[0] ? name.text : vx_grouped(c + 1).text);
    }
}

static vx_status describe(void *arg, hid_t file)
{
    reading *r = arg;
    vx_plane_map *map = r->map;
    if (!vx_h5_has(file, FINEST))
        return VOXCLUST_OK;
    map->layout = "Imaris";
    map->storage = &vx_volume_storage;
    map->options.axes = "zyx";
    VX_TRY(vx_list_numbered(map, file, FINEST, "TimePoint ", &r->times));
    if (r->times.count == 0)
        return VOXCLUST_OK;
    uint64_t first = *(const uint64_t *)r->times.items;
    field path = channel_path(first, 0);
    *strrchr(path.text, '/') = '\0';
    VX_TRY(vx_list_numbered(map, file, path.text, "Channel ", &r->channels));
    if (r->channels.count == 0)
        return VOXCLUST_OK;
    VX_TRY(read_geometry(r, file, channel_path(first, *(const uint64_t *)r->channels.items).text));
    name_channels(r, file);
    if (vx_h5_has(file, "/DataSet1")) {
        vx_warn(r->lead->ctx, "%s holds several images, and only the first is read", r->lead->path);
        vx_volume_leave_out(map->volume, "the images after the first");
    }
    hid_t clock = H5Gopen2(file, "/DataSetInfo/TimeInfo", H5P_DEFAULT);
    vx_status status = add_time_points(r, file, clock);
    vx_h5_close(clock);
    return status;
}

vx_status vx_imaris_describe(vx_lead *lead, vx_plane_map *map)
{
    if (!vx_hdf5_recognise(lead->head))
        return VOXCLUST_OK;
    reading r = {lead, map, vx_vector_new(lead->ctx, sizeof(uint64_t)),
                 vx_vector_new(lead->ctx, sizeof(uint64_t))};
    vx_status status = vx_look_into_hdf5(map, lead->path, describe, &r);
    vx_vector_free(&r.channels);
    vx_vector_free(&r.times);
    return status;
}
