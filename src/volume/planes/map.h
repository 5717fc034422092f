/* A recording as planes found in files, each with its time, depth, channel and position. A layout
 * fills in the map, in any order; arrange.h makes a volume of it. */
#ifndef VX_VOLUME_PLANES_MAP_H
#define VX_VOLUME_PLANES_MAP_H

#include "volume/planes/sources.h"
#include "volume/volume.h"

/* The limits that voxclust-input(7) states, besides VX_MAX_FRAMES. */
#define VX_MAX_PLANES ((uint64_t)1 << 26)
#define VX_MAX_INDEX ((uint64_t)UINT16_MAX) /* of a depth, channel, position or repeat */

/* All are counted from 0, and may skip. Repeats are scans of one plane, which are averaged. */
typedef struct {
    uint64_t time, depth, channel, position, repeat;
} vx_coordinates;

/* Where a plane is stored. What `page` and `offset` mean is up to the map's storage. */
typedef struct {
    uint32_t source, page;
    uint64_t offset;
} vx_address;

typedef struct {
    vx_address address;
    double seconds; /* NaN if it is not stated */
    uint32_t time;
    uint16_t depth, channel, position, repeat;
    bool lost; /* its file lacks it */
} vx_plane;

typedef struct {
    vx_volume *volume;                /* that it will become; it has been begun */
    const char *layout;               /* "ScanImage"; NULL until one takes the input for its own */
    const struct vx_storage *storage; /* see storage.h */
    vx_sources sources;
    vx_vector planes;
    vx_vector datasets;       /* their names, and */
    vx_input_options options; /* how they are opened: see volumes.h */

    uint64_t width, height;      /* of raw planes, which also need the volume's encoding */
    double steps[VX_SPACE_AXES]; /* z, y and x, in micrometres; 0 where unknown */
    double interval;             /* seconds from one time to the next, for planes that state none */
    uint64_t n_planned;          /* frames that the metadata promises; 0 if it does not say */
    bool cut;                    /* the metadata itself stops short, or a file in mid page */
} vx_plane_map;

vx_plane_map vx_plane_map_new(vx_volume *volume);
void vx_plane_map_free(vx_plane_map *map);

vx_status vx_plane_map_add(vx_plane_map *map, vx_address address, vx_coordinates at,
                           double seconds);

static inline vx_plane *vx_plane_at(const vx_plane_map *map, size_t i)
{
    return (vx_plane *)map->planes.items + i;
}

/* Compares two planes by their sources and pages, for sorting. */
int vx_plane_by_page(const void *first, const void *second);

/* Keeps the planes for which `keep` is true, in their order. */
void vx_plane_map_filter(vx_plane_map *map, bool (*keep)(const vx_plane *plane, const void *arg),
                         const void *arg);

/* Names the next channel, for messages. */
void vx_plane_map_name_channel(vx_plane_map *map, const char *name);

#endif
