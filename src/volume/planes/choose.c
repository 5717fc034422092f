#include "volume/planes/choose.h"

/* The values that a channel or position takes, as flags. */
enum { STATED = 1, AT_HAND = 2, NAMED = 4 };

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

typedef struct {
    const char *what;
    unsigned char *flags; /* for each value */
    uint64_t n_stated, n_at_hand, n_named;
    uint64_t at_hand, named; /* the number of one that is so, from 1 */
} census;

static void take_census(const vx_plane_map *map, vx_meant meant, bool of_channel, census *c)
{
    *c = (census){.what = of_channel ? "channel" : "position", .flags = c->flags};
    memset(c->flags, 0, VX_MAX_INDEX + 1);
    for (const vx_plane *p = vx_plane_at(map, 0); p < vx_plane_at(map, map->planes.count); p++) {
        bool named = !p->lost && (!meant.named || is_named(p, meant.named));
        bool at_hand = named || (!p->lost && meant.are_examples);
        c->flags[value_of(p, of_channel)] |= STATED | (at_hand ? AT_HAND : 0) | (named ? NAMED : 0);
    }
    for (const unsigned char *f = c->flags; f <= c->flags + VX_MAX_INDEX; f++) {
        c->n_stated += *f != 0;
        c->n_at_hand += (*f & AT_HAND) != 0;
        c->n_named += (*f & NAMED) != 0;
        c->at_hand = *f & AT_HAND ? c->n_stated : c->at_hand;
        c->named = *f & NAMED ? c->n_stated : c->named;
    }
}

/* Values are numbered among all that the metadata states, so that a number means the same whichever
 * files are given. Files that hold only one need no option. */
static vx_status choose(vx_plane_map *map, vx_meant meant, bool of_channel, census *c)
{
    vx_volume *volume = map->volume;
    uint64_t *given = of_channel ? &volume->options.channel : &volume->options.position, index = 0;
    bool implied = *given == 0;
    take_census(map, meant, of_channel, c);
    if (implied && c->n_named == 1 && c->n_stated > 1)
        *given = c->named;
    if (implied && c->n_named == 1 && c->n_at_hand > 1)
        vx_warn(volume->ctx, "%s is of %s %s of %s, so that is read; --%s chooses another",
                volume->name, c->what, vx_grouped(c->named).text, vx_grouped(c->n_stated).text,
                c->what);
    /* A lone channel may yet have colours, which the storage knows of. */
    if (c->n_stated > 1 || !of_channel)
        VX_TRY((of_channel ? vx_volume_channel : vx_volume_position)(volume, c->n_stated, &index));

    wish w = {of_channel, 0};
    for (uint64_t n = 0; !c->flags[w.value] || n++ < index;)
        w.value++;
    if (!(c->flags[w.value] & AT_HAND))
        return VX_BAD_INPUT(volume->ctx, "the files of %s %s are not among %s; give --%s %s",
                            c->what, vx_grouped(index + 1).text, volume->name, c->what,
                            vx_grouped(c->at_hand).text);
    if (of_channel && c->n_stated == 1 && *given == w.value + 1)
        *given = 0; /* the user knows it by the microscope's number */
    if (of_channel && c->n_stated > 1 && !implied && w.value != index)
        vx_warn(volume->ctx,
                "--channel counts those that were saved (%s), so %s means the "
                "microscope's channel %s",
                volume->channel.names, vx_grouped(index + 1).text, vx_grouped(w.value + 1).text);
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

vx_status vx_planes_choose(vx_plane_map *map, vx_meant meant)
{
    if (map->planes.count == 0)
        return VX_BAD_INPUT(map->volume->ctx, "%s is in the layout of %s, but has no planes",
                            map->volume->name, map->layout);
    VX_TRY(mark_lost(map));
    vx_arena arena = vx_arena_new(map->volume->ctx);
    census c = {.flags = VX_NEW(&arena, unsigned char, VX_MAX_INDEX + 1)};
    vx_status status = c.flags ? choose(map, meant, false, &c) : arena.status;
    if (c.flags && status == VOXCLUST_OK)
        status = choose(map, meant, true, &c);
    if (status == VOXCLUST_OK && meant.named && !meant.are_examples) {
        size_t n_planes = map->planes.count;
        vx_plane_map_filter(map, is_named, meant.named);
        map->n_planned = map->planes.count < n_planes ? 0 : map->n_planned;
    }
    vx_arena_free(&arena);
    return status;
}
