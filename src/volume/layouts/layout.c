#include "volume/layouts/layout.h"

#include <math.h>

#include "volume/formats/tiff.h"

vx_status vx_lead_open(vx_context *ctx, const char *path, vx_lead *lead)
{
    vx_file *file = &lead->tiff.file;
    uint64_t size;
    *lead =
        (vx_lead){.ctx = ctx, .arena = vx_arena_new(ctx), .path = path, .tiff.file = VX_NO_FILE};
    VX_TRY(vx_path_format(ctx, &lead->folder, "%.*s", (int)(vx_basename(path) - path), path));
    VX_TRY(vx_file_open(ctx, path, file, &size));
    lead->head = (vx_head){lead->head_bytes, vx_min(size, sizeof lead->head_bytes)};
    VX_TRY(vx_file_read(ctx, *file, lead->head_bytes, lead->head.size, 0));
    vx_file_close(file);
    if (!vx_tiff_recognise(lead->head))
        return VOXCLUST_OK;
    VX_TRY(vx_tiff_file_open(ctx, path, &lead->tiff));
    return vx_directory_read(&lead->tiff, lead->tiff.first, &lead->first_page, &lead->is_tiff);
}

void vx_lead_close(vx_lead *lead)
{
    vx_file_close(&lead->tiff.file);
    vx_arena_free(&lead->arena);
}

vx_status vx_path_beside(vx_context *ctx, const char *from, const char *name, vx_path *path)
{
    int folder = name[0] == '/' ? 0 : (int)(vx_basename(from) - from);
    VX_TRY(vx_path_format(ctx, path, "%.*s%s", folder, from, name));
    for (char *c = path->text + folder; (c = strchr(c, '\\'));)
        *c = '/';
    return VOXCLUST_OK;
}

vx_status vx_lead_path(const vx_lead *lead, const char *name, vx_path *path)
{
    return vx_path_beside(lead->ctx, lead->path, name, path);
}

vx_status vx_lead_source(const vx_lead *lead, vx_plane_map *map, const char *name, uint32_t *source)
{
    vx_path path;
    VX_TRY(vx_lead_path(lead, name, &path));
    return vx_sources_add(&map->sources, "", path.text, source);
}

vx_status vx_count_pages(vx_plane_map *map, uint32_t source, uint64_t *n_pages)
{
    vx_page_walk walk = {0};
    vx_tiff_file tiff;
    vx_path path;
    *n_pages = 0;
    if (vx_source_at(&map->sources, source)->size == 0)
        return VOXCLUST_OK;
    vx_source_path(&map->sources, source, &path);
    vx_status status = vx_tiff_file_open(map->volume->ctx, path.text, &tiff);
    while (status == VOXCLUST_OK && !walk.ended)
        status = vx_page_walk_next_whole(&tiff, &walk);
    vx_file_close(&tiff.file);
    *n_pages = walk.n_pages;
    map->cut |= walk.cut;
    return status;
}

static int by_time(const void *first, const void *second)
{
    const vx_timing *a = first, *b = second;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    if (a->channel != b->channel)
        return a->channel < b->channel ? -1 : 1;
    return (a->seconds > b->seconds) - (a->seconds < b->seconds);
}

/* Some programs time only one channel, and then that serves for all. */
void vx_apply_timings(vx_plane_map *map, size_t first, vx_vector *timings)
{
    vx_vector_sort(timings, by_time);
    const vx_timing *all = timings->items;
    for (size_t i = first; i < map->planes.count && timings->count > 0; i++) {
        vx_plane *plane = vx_plane_at(map, i);
        vx_timing sought = {plane->time, plane->channel, -INFINITY};
        size_t low = 0;
        for (size_t high = timings->count; low < high;) {
            size_t middle = (low + high) / 2;
            if (by_time(&all[middle], &sought) < 0)
                low = middle + 1;
            else
                high = middle;
        }
        low -= low > 0 && (low == timings->count || all[low].time != plane->time);
        if (all[low].time == plane->time)
            plane->seconds = all[low].seconds;
    }
}
