#include "volume/planes/choose.h"

/* The values that a channel or position takes, as flags. */
enum { STATED = 1, AT_HAND = 2 };

typedef struct {
    bool of_channel;
    uint64_t value;
} wish;

static uint64_t value_of(const vx_plane *plane, bool of_channel)
{
    return of_channel ? plane->channel : plane->position;
}

static bool is_wished(const vx_plane *plane, const void *arg)
{
    const wish *w = arg;
    return value_of(plane, w->of_channel) == w->value;
}

static bool is_named(const vx_plane *plane, const void *named)
{
    return ((const bool *)named)[plane->address.source];
}

/* Values are numbered among all that the metadata states, so that a number means the same whichever
 * files are given. Files that hold only one need no option. */
static vx_status choose(vx_plane_map *map, const bool *named, bool of_channel, unsigned char *flags)
{
    vx_volume *volume = map->volume;
    uint64_t *given = of_channel ? &volume->options.channel : &volume->options.position;
    uint64_t n_stated = 0, n_at_hand = 0, number_at_hand = 0, index = 0;
    memset(flags, 0, VX_MAX_INDEX + 1);
    for (const vx_plane *p = vx_plane_at(map, 0); p < vx_plane_at(map, map->planes.count); p++)
        flags[value_of(p, of_channel)] |=
            !p->lost && (!named || is_named(p, named)) ? STATED | AT_HAND : STATED;
    for (size_t v = 0; v <= VX_MAX_INDEX; v++) {
        n_stated += flags[v] != 0;
        n_at_hand += (flags[v] & AT_HAND) != 0;
        number_at_hand = flags[v] & AT_HAND ? n_stated : number_at_hand;
    }
    if (n_at_hand == 1 && *given == 0 && n_stated > 1)
        *given = number_at_hand;
    /* A lone channel may yet have colours, which the storage knows of. */
    if (n_stated > 1 || !of_channel)
        VX_TRY((of_channel ? vx_volume_channel : vx_volume_position)(volume, n_stated, &index));

    wish w = {of_channel, 0};
    for (uint64_t n = 0; !flags[w.value] || n++ < index;)
        w.value++;
    const char *what = of_channel ? "channel" : "position";
    if (!(flags[w.value] & AT_HAND))
        return VX_BAD_INPUT(volume->ctx, "the files of %s %s are not among %s; give --%s %s", what,
                            vx_grouped(index + 1).text, volume->name, what,
                            vx_grouped(number_at_hand).text);
    vx_plane_map_filter(map, is_wished, &w);
    return VOXCLUST_OK;
}

static vx_status mark_lost(vx_plane_map *map)
{
    bool any = false;
    for (vx_plane *p = vx_plane_at(map, 0); p < vx_plane_at(map, map->planes.count); p++) {
        p->lost |= vx_source_at(&map->sources, p->address.source)->size == 0;
        any |= !p->lost;
    }
    vx_path path;
    vx_source_path(&map->sources, vx_plane_at(map, 0)->address.source, &path);
    return any ? VOXCLUST_OK
               : VX_BAD_INPUT(map->volume->ctx,
                              "the files that %s speaks of are missing or empty, such as %s",
                              map->volume->name, path.text);
}

vx_status vx_planes_choose(vx_plane_map *map, const bool *named)
{
    if (map->planes.count == 0)
        return VX_BAD_INPUT(map->volume->ctx, "%s is in the layout of %s, but has no planes",
                            map->volume->name, map->layout);
    VX_TRY(mark_lost(map));
    vx_arena arena = vx_arena_new(map->volume->ctx);
    unsigned char *flags = VX_NEW(&arena, unsigned char, VX_MAX_INDEX + 1);
    vx_status status = flags ? choose(map, named, false, flags) : arena.status;
    if (status == VOXCLUST_OK)
        status = choose(map, named, true, flags);
    if (status == VOXCLUST_OK && named)
        vx_plane_map_filter(map, is_named, named);
    vx_arena_free(&arena);
    return status;
}
