#include "volume/layouts/spim_data.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/xml.h"
#include "volume/layouts/hdf5.h"
#include "volume/units.h"

typedef struct {
    vx_context *ctx;
    const char *path, *file;
    vx_spim_data *data;
    vx_path base; /* of relative paths, from the XML's folder */
    vx_setup setup;
    vx_short_text unit;
    vx_channel_name channel;
    vx_time_range range;
} reading;

vx_spim_data vx_spim_data_new(vx_context *ctx)
{
    return (vx_spim_data){.setups = vx_vector_new(ctx, sizeof(vx_setup)),
                          .channel_names = vx_vector_new(ctx, sizeof(vx_channel_name)),
                          .times = vx_vector_new(ctx, sizeof(vx_time_range))};
}

void vx_spim_data_free(vx_spim_data *data)
{
    vx_vector_free(&data->times);
    vx_vector_free(&data->channel_names);
    vx_vector_free(&data->setups);
}

static vx_status append(const reading *r, vx_vector *vector, const void *item)
{
    if (vector->count == VX_SPIM_MAX_ITEMS)
        return VX_BAD_INPUT(r->ctx, "%s is past the limit of %s setups or ranges of time points",
                            r->path, vx_grouped(VX_SPIM_MAX_ITEMS).text);
    return vx_vector_append(vector, item, 1);
}

static uint64_t count_in(const char *text)
{
    uint64_t count = 0;
    return vx_scan_count(&text, &count) ? count : 0;
}

/* ---- Time points ---- */

/* A long list is mostly one run. */
static vx_status add_range(const reading *r, vx_time_range range)
{
    vx_vector *times = &r->data->times;
    vx_time_range *last = times->count ? (vx_time_range *)times->items + times->count - 1 : NULL;
    if (last && range.first == range.last && range.first > last->last &&
        (last->first == last->last || range.first - last->last == last->step)) {
        *last = (vx_time_range){last->first, range.last, range.first - last->last};
        return VOXCLUST_OK;
    }
    range.last -= range.last > range.first ? (range.last - range.first) % range.step : 0;
    return append(r, times, &range);
}

static bool scan_after(const char **at, char mark, uint64_t *number)
{
    *at += strspn(*at, " ");
    if (**at != mark)
        return true;
    *at += 1 + strspn(*at + 1, " ");
    return vx_scan_count(at, number);
}

/* As in "1, 5-9, 20-100:10". One so long that its text was cut leaves the choice to the HDF5. */
static vx_status read_pattern(const reading *r, const char *text)
{
    for (const char *at = text; *at && strlen(text) < PATH_MAX - 16; at += strspn(at, ", \t\n")) {
        vx_time_range range = {.step = 1};
        bool valid = vx_scan_count(&at, &range.first);
        range.last = range.first;
        if (!valid || !scan_after(&at, '-', &range.last) || !scan_after(&at, ':', &range.step) ||
            range.step == 0)
            return VX_BAD_INPUT(r->ctx, "%s is damaged: its time points are '%.40s'", r->path,
                                text);
        VX_TRY(add_range(r, range));
    }
    return VOXCLUST_OK;
}

static vx_status read_times(reading *r, const vx_xml_element *e, const char *text)
{
    if (vx_xml_is(e, "first"))
        r->range.first = count_in(text);
    if (vx_xml_is(e, "last"))
        r->range = (vx_time_range){r->range.first, count_in(text), 1};
    if (vx_xml_is(e, "id"))
        return add_range(r, (vx_time_range){count_in(text), count_in(text), 1});
    return vx_xml_is(e, "integerpattern") ? read_pattern(r, text) : VOXCLUST_OK;
}

bool vx_spim_data_has_time(const vx_spim_data *data, uint64_t time)
{
    const vx_time_range *ranges = data->times.items;
    for (size_t i = 0; i < data->times.count; i++)
        if (time >= ranges[i].first && time <= ranges[i].last &&
            (time - ranges[i].first) % ranges[i].step == 0)
            return true;
    return data->times.count == 0;
}

/* ---- Setups ---- */

/* The oldest files have the attributes directly in the setup. */
static void read_setup(reading *r, const vx_xml_element *e, const char *text)
{
    static const char *const views[] = {"tile", "angle", "illumination", NULL};
    int view = vx_word_index(views, e->name);
    if (view >= 0)
        r->setup.view[view] = count_in(text);
    else if (vx_xml_is(e, "channel"))
        r->setup.channel = count_in(text);
    else if (vx_xml_is(e, "ViewSetup/id"))
        r->setup.id = count_in(text);
    else if (vx_xml_is(e, "voxelSize/unit"))
        snprintf(r->unit.text, sizeof r->unit.text, "%s", text);
    char *end = NULL;
    for (size_t a = VX_SPACE_AXES; vx_xml_is(e, "voxelSize/size") && a-- > 0; text = end)
        r->setup.steps[a] = strtod(text, &end);
}

static vx_status end_setup(reading *r)
{
    bool micro = (unsigned char)r->unit.text[0] >= 0x80; /* in any encoding */
    for (size_t a = 0; a < VX_SPACE_AXES && !micro; a++)
        if (!vx_length_convert(&r->setup.steps[a], r->unit.text, "um"))
            r->setup.steps[a] = 0;
    VX_TRY(append(r, &r->data->setups, &r->setup));
    r->setup = (vx_setup){0};
    r->unit.text[0] = '\0';
    return VOXCLUST_OK;
}

static vx_status read_channel(reading *r, const vx_xml_element *e, const char *text)
{
    if (vx_xml_is(e, "Channel/id"))
        r->channel.id = count_in(text);
    if (vx_xml_is(e, "Channel/name"))
        snprintf(r->channel.name.text, sizeof r->channel.name.text, "%s", text);
    return vx_xml_is(e, "Attributes/Channel") ? append(r, &r->data->channel_names, &r->channel)
                                              : VOXCLUST_OK;
}

/* ---- Files ---- */

static const char *last_part(const char *path)
{
    const char *backslash = strrchr(path, '\\');
    return vx_basename(backslash ? backslash + 1 : path);
}

static vx_status read_path(reading *r, const char *text)
{
    vx_path whole;
    const char *base = text[0] == '/' ? "" : r->base.text;
    VX_TRY(vx_path_format(r->ctx, &whole, "%s%s%s", base, base[0] ? "/" : "", text));
    return vx_find_named_file(r->ctx, r->path, whole.text, &r->data->hdf5);
}

static vx_status on_start(void *arg, const vx_xml_element *e)
{
    reading *r = arg;
    if (vx_xml_is(e, "SequenceDescription/ImageLoader"))
        snprintf(r->data->loader.text, sizeof r->data->loader.text, "%s", vx_xml_text(e, "format"));
    return VOXCLUST_OK;
}

static bool lies_within(const vx_xml_element *e, const char *name)
{
    while ((e = e->parent) && strcmp(e->name, name) != 0)
        continue;
    return e != NULL;
}

static vx_status on_end(void *arg, const vx_xml_element *e, const char *text)
{
    reading *r = arg;
    if (vx_xml_is(e, "ImageLoader/hdf5") || vx_xml_is(e, "ImageLoader/partition/path"))
        r->data->mentions |= r->file && strcmp(last_part(text), r->file) == 0;
    if (vx_xml_is(e, "SpimData/BasePath") && strcmp(text, ".") != 0)
        return vx_path_format(r->ctx, &r->base, "%s", text);
    if (vx_xml_is(e, "ImageLoader/hdf5"))
        return read_path(r, text);
    if (vx_xml_is(e, "Timepoints") && r->range.step)
        return add_range(r, r->range);
    if (lies_within(e, "Timepoints"))
        return read_times(r, e, text);
    if (vx_xml_is(e, "ViewSetup"))
        return end_setup(r);
    if (lies_within(e, "ViewSetup"))
        read_setup(r, e, text);
    return read_channel(r, e, text);
}

vx_status vx_spim_data_read(vx_context *ctx, const char *path, const char *file, vx_spim_data *data)
{
    reading r = {.ctx = ctx, .path = path, .file = file, .data = data};
    return vx_xml_read(ctx, path, &(vx_xml_visitor){on_start, on_end, &r, NULL});
}
