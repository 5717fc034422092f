#include "volume/planes/volumes.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "volume/formats/file.h"
#include "volume/join/pieces.h"
#include "volume/planes/reader.h"

/* An address's page is 0 for a whole file, or else 1 + the place of a name in map->datasets.
 * Locating makes it the number of a member. */
vx_status vx_dataset_address(vx_plane_map *map, uint32_t source, const char *dataset,
                             vx_address *address)
{
    if (map->datasets.count >= UINT32_MAX)
        return VX_BAD_INPUT(map->volume->ctx, "%s has too many datasets", map->volume->name);
    *address = (vx_address){source, (uint32_t)map->datasets.count + 1, 0};
    return vx_vector_append(&map->datasets, dataset, strlen(dataset) + 1);
}

/* Close the volume even if this fails. */
static vx_status open_at(const vx_plane_map *map, vx_context *ctx, vx_address address,
                         vx_input_options options, vx_volume *file)
{
    vx_path path;
    vx_source_path(&map->sources, address.source, &path);
    if (address.page > 0)
        options.dataset = (const char *)map->datasets.items + address.page - 1;
    return vx_volume_open_as(ctx, path.text, &options, file);
}

/* What has chosen among the map's planes does not also choose within their files. */
static vx_input_options options_of(const vx_plane_map *map)
{
    const vx_volume *volume = map->volume;
    vx_input_options options = map->options;
    options.role = VX_SLICE;
    options.channel = volume->channel.count > 1 ? 0 : volume->options.channel;
    options.position = 0;
    options.fields = NULL;
    return options;
}

vx_status vx_count_frames(vx_plane_map *map, uint32_t source, uint64_t *n_frames)
{
    vx_context *ctx = map->volume->ctx, quiet;
    vx_volume file;
    *n_frames = 0;
    VX_TRY(vx_poll(ctx));
    if (vx_source_at(&map->sources, source)->size == 0)
        return VOXCLUST_OK;
    vx_quiet_context(ctx, &quiet);
    vx_status status = open_at(map, &quiet, (vx_address){.source = source}, options_of(map), &file);
    *n_frames = file.n_frames;
    vx_volume_close(&file);
    return vx_adopt(ctx, &quiet, status);
}

/* ---- Locating ---- */

static vx_plane *end_of_volume(const vx_plane_map *map, vx_plane *begin)
{
    vx_plane *end = begin;
    while (end < vx_plane_at(map, map->planes.count) && vx_plane_by_page(begin, end) == 0)
        end++;
    return end;
}

static bool has_own_times(const vx_volume *file)
{
    for (uint64_t f = 0; f < file->n_frames; f++)
        if (file->times[f] != (double)f)
            return true;
    return false;
}

static vx_status add_member(vx_members *set, const vx_volume *file, vx_plane *begin, vx_plane *end,
                            vx_plane_form *form)
{
    vx_volume *volume = set->series;
    if (file->gzipped)
        return VX_BAD_INPUT(volume->ctx, "%s is gzipped, so it cannot be read by planes; gunzip it",
                            file->name);
    VX_TRY(vx_members_add(set, file, 0));
    if (set->n_members == 1) {
        volume->encoding = file->encoding;
        volume->channel = volume->channel.count > 1 ? volume->channel : file->channel;
        snprintf(form->remark.text, sizeof form->remark.text, "%.*s",
                 (int)vx_min(strcspn(file->layout, ","), sizeof form->remark.text - 1),
                 file->layout);
    }
    if (file->timeless && file->n_frames > 1)
        volume->timeless = file->timeless;
    bool timed = has_own_times(file);
    for (vx_plane *p = begin; p < end; p++) {
        p->address.page = (uint32_t)set->n_members - 1;
        p->lost |= p->address.offset >= file->n_frames;
        if (timed && !p->lost && isnan(p->seconds))
            p->seconds = file->times[p->address.offset];
    }
    return VOXCLUST_OK;
}

/* Only the first may warn, since the others would say the same. */
static vx_status open_each(vx_plane_map *map, vx_members *set, vx_plane_form *form)
{
    vx_context *ctx = map->volume->ctx, quiet;
    vx_quiet_context(ctx, &quiet);
    vx_step_begin(ctx, "opening", map->planes.count);
    for (vx_plane *p = vx_plane_at(map, 0), *end; p < vx_plane_at(map, map->planes.count);
         p = end) {
        vx_volume file;
        end = end_of_volume(map, p);
        vx_step_advance(ctx, (uint64_t)(end - p));
        VX_TRY(vx_poll(ctx));
        if (p->lost)
            continue;
        vx_status status =
            open_at(map, set->n_members ? &quiet : ctx, p->address, set->options, &file);
        if (vx_adopt(ctx, &quiet, status) == VOXCLUST_OK)
            status = add_member(set, &file, p, end, form);
        vx_volume_close(&file);
        VX_TRY(status);
    }
    return VOXCLUST_OK;
}

static vx_status locate(vx_plane_map *map, vx_plane_form *form)
{
    vx_volume *volume = map->volume;
    size_t n = 0;
    vx_vector_sort(&map->planes, vx_plane_by_page);
    for (vx_plane *p = vx_plane_at(map, 0); p < vx_plane_at(map, map->planes.count); n++)
        p = end_of_volume(map, p);
    vx_members *set = vx_members_new(volume, n);
    if (!set)
        return volume->arena.status;
    set->options = options_of(map);
    *form = (vx_plane_form){.geometry = &set->geometry, .state = set};
    VX_TRY(open_each(map, set, form));
    if (set->n_members > 1 && set->members[0].dataset) {
        char text[512] = "";
        vx_append(text, sizeof text, "%.400s and %s more", volume->dataset,
                  vx_grouped(set->n_members - 1).text);
        volume->dataset = vx_strdup(&volume->arena, text);
    }
    return volume->arena.status;
}

/* ---- The reader ---- */

static int by_place(const void *first, const void *second)
{
    const vx_member *a = first, *b = second;
    if ((a->n_frames == 0) != (b->n_frames == 0))
        return a->n_frames == 0 ? 1 : -1;
    if (a->layer != b->layer)
        return a->layer < b->layer ? -1 : 1;
    return (a->frame > b->frame) - (a->frame < b->frame);
}

/* Each volume's frames must follow each other in the recording, from its first on. */
static vx_status place_members(vx_members *set, const vx_plane_table *table)
{
    const vx_volume *volume = set->series;
    for (size_t i = 0; i < set->n_members; i++)
        set->members[i].n_frames = 0;
    for (uint64_t i = 0; i < volume->n_frames * table->n_slices; i++) {
        const vx_address *address = &table->addresses[i];
        uint64_t frame = i / table->n_slices, layer = i % table->n_slices;
        if (address->source == VX_NO_SOURCE)
            continue;
        vx_member *m = &set->members[address->page];
        if (m->n_frames == 0) {
            m->frame = frame;
            m->layer = layer;
        }
        if (m->layer != layer || frame != m->frame + m->n_frames ||
            address->offset != m->n_frames++)
            return VX_BAD_INPUT(volume->ctx, "the frames of %s are not in order within %s", m->path,
                                volume->name);
    }
    qsort(set->members, set->n_members, sizeof *set->members, by_place);
    while (set->members[set->n_members - 1].n_frames == 0)
        set->n_members--;
    return VOXCLUST_OK;
}

static vx_status attach(vx_volume *volume, vx_plane_table *table)
{
    union {
        const void *state;
        vx_members *set;
    } own = {table->form.state};
    (void)volume;
    vx_sources_free(&table->sources);
    VX_TRY(place_members(own.set, table));
    return vx_pieces_attach(own.set, table->has_holes);
}

const vx_storage vx_volume_storage = {"HDF5", locate, .attach = attach};
