#include "volume/planes/map.h"

vx_plane_map vx_plane_map_new(vx_volume *volume)
{
    return (vx_plane_map){.volume = volume,
                          .sources = vx_sources_new(volume->ctx),
                          .planes = vx_vector_new(volume->ctx, sizeof(vx_plane)),
                          .datasets = vx_vector_new(volume->ctx, 1),
                          .options = volume->options};
}

void vx_plane_map_free(vx_plane_map *map)
{
    vx_sources_free(&map->sources);
    vx_vector_free(&map->planes);
    vx_vector_free(&map->datasets);
}

vx_status vx_plane_map_add(vx_plane_map *map, vx_address address, vx_coordinates at, double seconds)
{
    if (map->planes.count == VX_MAX_PLANES || at.time >= VX_MAX_FRAMES ||
        (at.depth | at.channel | at.position | at.repeat) > VX_MAX_INDEX)
        return VX_BAD_INPUT(map->volume->ctx,
                            "%s is past the limit of %s planes, %s frames, or %s depths, channels "
                            "or positions",
                            map->volume->name, vx_grouped(VX_MAX_PLANES).text,
                            vx_grouped(VX_MAX_FRAMES).text, vx_grouped(VX_MAX_INDEX + 1).text);
    vx_plane plane = {.address = address,
                      .seconds = seconds,
                      .time = (uint32_t)at.time,
                      .depth = (uint16_t)at.depth,
                      .channel = (uint16_t)at.channel,
                      .position = (uint16_t)at.position,
                      .repeat = (uint16_t)at.repeat};
    return vx_vector_append(&map->planes, &plane, 1);
}

int vx_plane_by_page(const void *first, const void *second)
{
    const vx_address *a = &((const vx_plane *)first)->address;
    const vx_address *b = &((const vx_plane *)second)->address;
    uint64_t x = (uint64_t)a->source << 32 | a->page, y = (uint64_t)b->source << 32 | b->page;
    return (x > y) - (x < y);
}

void vx_plane_map_filter(vx_plane_map *map, bool (*keep)(const vx_plane *plane, const void *arg),
                         const void *arg)
{
    size_t n = 0;
    for (size_t i = 0; i < map->planes.count; i++)
        if (keep(vx_plane_at(map, i), arg))
            *vx_plane_at(map, n++) = *vx_plane_at(map, i);
    map->planes.count = n;
}

void vx_plane_map_name_channel(vx_plane_map *map, const char *name)
{
    vx_alternatives *channel = &map->volume->channel;
    vx_append(channel->names, sizeof channel->names, "%s%.*s", channel->names[0] ? ", " : "",
              (int)vx_min(strcspn(name, "\n\r"), 24), name);
}
