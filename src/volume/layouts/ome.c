/* OME-TIFF. Its XML has an Image for each position, whose TiffData place the pages of any number of
 * files. One file whose pages are simply in order is left to formats/tiff.c, which can map it. */
#include <math.h>
#include <stdio.h>

#include "io/xml.h"
#include "volume/formats/tiff_description.h"
#include "volume/layouts/table.h"
#include "volume/units.h"

enum { LEAST_PAGE_BYTES = 32, UUID_SIZE = 64 };

/* A TiffData: pages of one file, which hold the planes from one on. */
typedef struct {
    uint64_t page, count; /* 0 for all the file's pages */
    uint64_t plane;       /* in the image's order */
    char uuid[UUID_SIZE];
    vx_path name;
} run;

typedef struct {
    vx_lead *lead; /* the file with the XML */
    vx_plane_map *map;
    char uuid[UUID_SIZE];
    vx_path elsewhere; /* of the XML, if this only points to it */

    /* The image at hand. */
    uint64_t n_images;
    char order[4];       /* from the fastest axis */
    uint64_t lengths[3]; /* in that order */
    size_t first_plane, n_runs, n_channels;
    vx_vector timings;
    run run;

    bool is_simple;   /* so far */
    bool names_files; /* a TiffData does */
    bool is_doubtful; /* it has channels and no TiffData, so it may be a copy of another file's */
    uint64_t n_planes;
} reading;

static bool is_wanted(const reading *r)
{
    return r->n_images == vx_max(r->map->volume->options.position, 1);
}

static uint64_t *length_of(reading *r, char axis)
{
    return &r->lengths[strchr(r->order, axis) - r->order];
}

/* A number in seconds or micrometres, which are also OME's defaults; NaN if there is none. */
static double quantity(const vx_xml_element *e, const char *name, bool is_time)
{
    char key[32];
    double value = vx_xml_number(e, name);
    snprintf(key, sizeof key, "%sUnit", name);
    vx_short_text unit = vx_unit_parse(vx_xml_text(e, key), is_time ? "s" : "um");
    bool known = is_time ? vx_time_to_seconds(&value, unit.text)
                         : vx_length_convert(&value, unit.text, "um");
    return known ? value : NAN;
}

static vx_status begin_pixels(reading *r, const vx_xml_element *e)
{
    const char *order = vx_xml_text(e, "DimensionOrder");
    if (strlen(order) != 5 || !strchr(order + 2, 'Z') || !strchr(order + 2, 'C') ||
        !strchr(order + 2, 'T'))
        return VX_BAD_INPUT(r->lead->ctx, "the OME-XML of %s has no sound DimensionOrder",
                            r->lead->path);
    r->is_simple &= ++r->n_images == 1;
    r->first_plane = r->map->planes.count;
    r->n_runs = r->n_channels = r->timings.count = 0;
    for (size_t a = 0; a < 3; a++) {
        r->order[a] = order[2 + a];
        r->lengths[a] =
            vx_max(vx_xml_count(e, (char[]){'S', 'i', 'z', 'e', order[2 + a], 0}, 1), 1);
    }
    if (!is_wanted(r))
        return VOXCLUST_OK;
    static const char *const sizes[] = {"PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX"};
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        r->map->steps[a] = fmax(quantity(e, sizes[a], false), 0);
    r->map->interval = fmax(quantity(e, "TimeIncrement", true), 0);
    r->map->n_planned = *length_of(r, 'T');
    return VOXCLUST_OK;
}

/* SizeC counts the colours of a page too. */
static void take_channel(reading *r, const vx_xml_element *e)
{
    uint64_t n_samples = vx_xml_count(e, "SamplesPerPixel", 1);
    if (r->n_channels++ == 0 && n_samples > 1)
        *length_of(r, 'C') = vx_max(*length_of(r, 'C') / n_samples, 1);
    if (is_wanted(r) && vx_xml_text(e, "Name")[0])
        vx_plane_map_name_channel(r->map, vx_xml_text(e, "Name"));
}

static void begin_run(reading *r, const vx_xml_element *e)
{
    uint64_t count = vx_xml_count(e, "NumPlanes", vx_xml_text(e, "IFD")[0] ? 1 : 0);
    r->run.page = vx_xml_count(e, "IFD", 0);
    r->run.count = vx_xml_count(e, "PlaneCount", count);
    r->run.plane = 0;
    r->run.uuid[0] = r->run.name.text[0] = '\0';
    for (size_t a = 3; a-- > 0;) {
        uint64_t first = vx_xml_count(e, (char[]){'F', 'i', 'r', 's', 't', r->order[a], 0}, 0);
        r->run.plane = vx_add(vx_mul(r->run.plane, r->lengths[a]), first);
    }
}

/* Files are often renamed, and then the UUID still tells which is this one. */
static vx_status find_file(reading *r, uint32_t *source, bool *is_own)
{
    const run *u = &r->run;
    const char *own = vx_basename(r->lead->path);
    *is_own = !u->name.text[0] || (u->uuid[0] && strcmp(u->uuid, r->uuid) == 0) ||
              strcmp(u->name.text, own) == 0;
    if (!*is_own)
        VX_TRY(vx_lead_source(r->lead, r->map, u->name.text, source));
    *is_own |= !*is_own && !r->uuid[0] && r->lead->is_tiff && *source == 0 &&
               vx_source_at(&r->map->sources, 0)->stamp == 0;
    r->names_files |= u->name.text[0] != '\0';
    return *is_own ? vx_sources_add(&r->map->sources, "", r->lead->path, source) : VOXCLUST_OK;
}

static vx_status add_run(reading *r)
{
    uint64_t total = vx_mul(vx_mul(r->lengths[0], r->lengths[1]), r->lengths[2]);
    uint64_t plane = r->run.plane, page = r->run.page, count = r->run.count;
    vx_address address = {0};
    bool is_own;
    VX_TRY(find_file(r, &address.source, &is_own));
    uint64_t room = vx_source_at(&r->map->sources, address.source)->size / LEAST_PAGE_BYTES;
    if (count == 0)
        VX_TRY(vx_count_pages(r->map, address.source, &count));
    count = vx_min(vx_min(count, total - vx_min(plane, total)), room + 1);
    r->is_simple &= is_own && plane == page;
    r->n_runs++;
    r->n_planes = total;
    for (uint64_t i = 0; i < count; i++) {
        vx_coordinates at = {.position = r->n_images - 1};
        for (uint64_t a = 0, rest = plane + i; a < 3; rest /= r->lengths[a++])
            *(r->order[a] == 'T'   ? &at.time
              : r->order[a] == 'Z' ? &at.depth
                                   : &at.channel) = rest % r->lengths[a];
        address.page = (uint32_t)vx_min(vx_add(page, i), UINT32_MAX);
        VX_TRY(vx_plane_map_add(r->map, address, at, NAN));
    }
    return VOXCLUST_OK;
}

static vx_status take_plane(reading *r, const vx_xml_element *e)
{
    vx_timing timing = {vx_xml_count(e, "TheT", 0), vx_xml_count(e, "TheC", 0),
                        quantity(e, "DeltaT", true)};
    r->is_simple &= !(timing.seconds > 0) || timing.time == 0;
    return isnan(timing.seconds) ? VOXCLUST_OK : vx_vector_append(&r->timings, &timing, 1);
}

static vx_status on_start(void *arg, const vx_xml_element *e)
{
    reading *r = arg;
    if (!e->parent)
        snprintf(r->uuid, sizeof r->uuid, "%s", vx_xml_text(e, "UUID"));
    if (vx_xml_is(e, "OME/BinaryOnly"))
        return vx_lead_path(r->lead, vx_xml_text(e, "MetadataFile"), &r->elsewhere);
    if (vx_xml_is(e, "Pixels"))
        return begin_pixels(r, e);
    if (vx_xml_is(e, "Pixels/Plane"))
        return take_plane(r, e);
    if (vx_xml_is(e, "Pixels/TiffData/UUID"))
        return vx_path_format(r->lead->ctx, &r->run.name, "%s", vx_xml_text(e, "FileName"));
    if (vx_xml_is(e, "Pixels/Channel"))
        take_channel(r, e);
    if (vx_xml_is(e, "Pixels/TiffData"))
        begin_run(r, e);
    return VOXCLUST_OK;
}

static vx_status on_end(void *arg, const vx_xml_element *e, const char *text)
{
    reading *r = arg;
    if (vx_xml_is(e, "Pixels/TiffData/UUID"))
        snprintf(r->run.uuid, sizeof r->run.uuid, "%s", text);
    if (vx_xml_is(e, "Pixels/TiffData"))
        return add_run(r);
    if (!vx_xml_is(e, "Pixels"))
        return VOXCLUST_OK;
    if (r->n_runs == 0 && r->n_images == 1 && r->lead->is_tiff) {
        r->is_doubtful = *length_of(r, 'C') > 1;
        begin_run(r, e);
        VX_TRY(add_run(r));
    }
    vx_apply_timings(r->map, r->first_plane, &r->timings);
    return VOXCLUST_OK;
}

static vx_status read_xml(reading *r, vx_lead *lead, bool *is_ome)
{
    const vx_tag_values *text = &lead->first_page.description;
    const vx_xml_visitor visitor = {on_start, on_end, r, NULL};
    char head[VX_HEAD_BYTES];
    r->lead = lead;
    if (!lead->is_tiff) {
        *is_ome = vx_xml_has_root(lead->head.bytes, lead->head.size, "OME");
        return *is_ome ? vx_xml_read(lead->ctx, lead->path, &visitor) : VOXCLUST_OK;
    }
    VX_TRY(vx_tag_text(&lead->tiff, *text, head, sizeof head));
    *is_ome = vx_xml_has_root(head, strlen(head), "OME");
    return *is_ome ? vx_xml_read_part(lead->ctx, lead->tiff.file, text->offset,
                                      vx_min(text->count, lead->tiff.size - text->offset), &visitor)
                   : VOXCLUST_OK;
}

static vx_status read_elsewhere(reading *r, bool *is_ome)
{
    vx_lead *other = VX_NEW(&r->lead->arena, vx_lead, 1);
    const char *path = vx_strdup(&r->lead->arena, r->elsewhere.text);
    if (!other || !path)
        return r->lead->arena.status;
    r->is_simple = false;
    vx_status status = vx_lead_open(r->lead->ctx, path, other);
    if (status == VOXCLUST_OK)
        status = read_xml(r, other, is_ome);
    vx_lead_close(other);
    return status;
}

/* Files that each describe the whole, but place nothing, are left to their names. */
static vx_status decide(reading *r, vx_lead *lead, bool is_first)
{
    uint64_t n_pages = 0;
    uint32_t source;
    if (r->is_simple && lead->is_tiff && is_first) {
        VX_TRY(vx_sources_add(&r->map->sources, "", lead->path, &source));
        VX_TRY(vx_count_pages(r->map, source, &n_pages));
        if (n_pages == r->n_planes || r->is_doubtful || lead->first_page.form.separate ||
            (n_pages < r->n_planes && lead->files->count > 1 && !r->names_files))
            return VOXCLUST_OK;
    }
    r->map->layout = "OME-TIFF";
    r->map->storage = &vx_tiff_storage;
    return VOXCLUST_OK;
}

vx_status vx_ome_describe(vx_lead *lead, vx_plane_map *map)
{
    reading *r = VX_NEW(&lead->arena, reading, 1);
    bool is_ome = false, is_first = map->planes.count == 0;
    if (!r)
        return lead->arena.status;
    r->map = map;
    r->is_simple = true;
    r->timings = vx_vector_new(lead->ctx, sizeof(vx_timing));
    vx_status status = read_xml(r, lead, &is_ome);
    if (status == VOXCLUST_OK && r->elsewhere.text[0] && r->n_images == 0)
        status = read_elsewhere(r, &is_ome);
    vx_vector_free(&r->timings);
    if (status == VOXCLUST_ERROR_INPUT && lead->is_tiff && is_first) {
        /* The pages may be sound all the same. */
        vx_warn(lead->ctx, "%s, so the pages are taken in their order", lead->ctx->message);
        vx_forget_failure(lead->ctx);
        return VOXCLUST_OK;
    }
    return status == VOXCLUST_OK && is_ome && r->n_images > 0 ? decide(r, lead, is_first) : status;
}
