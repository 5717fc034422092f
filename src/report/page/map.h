/* One of the results' volumes, read through a window that follows the voxels asked for. */
#ifndef VX_REPORT_PAGE_MAP_H
#define VX_REPORT_PAGE_MAP_H

#include "report/page/plot.h"
#include "volume/cursor.h"

/* It remembers its first failure, and then gives zeros. Zeroed, it needs no closing. */
typedef struct {
    vx_volume volume;
    vx_cursor cursor;
    float *values;
    uint64_t first, count; /* the voxels in the window */
    vx_status status;
    size_t k;          /* for labels; 0 for an image */
    vx_interval greys; /* for an image: the values shown as black and white */
} vx_map;

uint64_t vx_map_memory(void);

vx_status vx_map_open(vx_context *ctx, const vx_folder *folder, const char *name, size_t k,
                      vx_map *map);

/* The same for a volume that must have the shape of one that is open. */
vx_status vx_map_open_beside(const vx_map *other, const vx_folder *folder, const char *name,
                             size_t k, vx_map *map);

void vx_map_close(vx_map *map);

void vx_map_move(vx_map *map, uint64_t voxel);

static inline float vx_map_value(vx_map *map, uint64_t voxel)
{
    if (voxel - map->first >= map->count)
        vx_map_move(map, voxel);
    return map->values[voxel - map->first];
}

/* A label from 0 to k, or a grey from 0 to 255. */
static inline unsigned vx_map_code(vx_map *map, uint64_t voxel)
{
    double value = vx_map_value(map, voxel);
    if (map->k > 0)
        return value > 0 && value < (double)map->k + 0.5 ? (unsigned)(value + 0.5) : 0;
    double grey = (value - map->greys.from) * (255 / (map->greys.to - map->greys.from));
    return grey >= 255 ? 255 : grey > 0 ? (unsigned)(grey + 0.5) : 0;
}

#endif
