#include "report/page/map.h"

#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "volume/formats/file.h"

enum { WINDOW = 1 << 15, SAMPLE = 4096 };

uint64_t vx_map_memory(void)
{
    /* The window as stored and as values, and the file's history and other metadata. */
    return 2 * sizeof(float) * WINDOW + 128 * VX_KIB;
}

void vx_map_move(vx_map *map, uint64_t voxel)
{
    map->first = voxel - voxel % WINDOW;
    map->count = vx_min(WINDOW, map->volume.n_voxels - map->first);
    if (map->status == VOXCLUST_OK)
        map->status = vx_poll(map->volume.ctx);
    if (map->status == VOXCLUST_OK)
        map->status = vx_cursor_read(&map->cursor, (vx_box){map->first, map->count, 0, 1},
                                     map->values, WINDOW);
    if (map->status != VOXCLUST_OK)
        memset(map->values, 0, map->count * sizeof *map->values);
}

static int compare_floats(const void *a, const void *b)
{
    float first = *(const float *)a, second = *(const float *)b;
    return (first > second) - (first < second);
}

/* Percentiles, so that a few hot pixels do not turn the rest black. They come from a sample that
 * is halved whenever it fills. Masked voxels are 0, and do not count. */
static vx_interval choose_greys(vx_map *map)
{
    float sample[SAMPLE];
    size_t n = 0;
    vx_random random = vx_random_new(0, 0);
    for (uint64_t v = 0, gap = 1; v < map->volume.n_voxels;
         v += gap == 1 ? 1 : 1 + vx_random_below(&random, 2 * gap - 1)) {
        float value = vx_map_value(map, v);
        if (value != 0 && isfinite(value))
            sample[n++] = value;
        if (n < SAMPLE)
            continue;
        for (n = 0; n < SAMPLE / 2; n++)
            sample[n] = sample[2 * n];
        gap *= 2;
    }
    if (n == 0)
        return (vx_interval){0, 1};
    qsort(sample, n, sizeof *sample, compare_floats);
    return vx_interval_padded((vx_interval){sample[n / 200], sample[n - 1 - n / 500]}, 0);
}

vx_status vx_map_open(vx_context *ctx, const vx_folder *folder, const char *name, size_t k,
                      vx_map *map)
{
    vx_path path;
    vx_volume *volume = &map->volume;
    map->k = k;
    VX_TRY(vx_path_format(ctx, &path, "%s/%s", folder->path.text, name));
    VX_TRY(vx_volume_open_file(ctx, path.text, volume));
    uint64_t window = vx_min(WINDOW, volume->n_voxels);
    map->cursor = vx_cursor_new(&volume->arena, volume, window, 1);
    map->values = VX_NEW(&volume->arena, float, window);
    VX_TRY(volume->arena.status);
    if (k == 0)
        map->greys = choose_greys(map);
    return map->status;
}

vx_status vx_map_open_beside(const vx_map *other, const vx_folder *folder, const char *name,
                             size_t k, vx_map *map)
{
    VX_TRY(vx_map_open(other->volume.ctx, folder, name, k, map));
    if (!vx_geometry_same_shape(&map->volume.geometry, &other->volume.geometry))
        return VX_BAD_INPUT(other->volume.ctx, "%s and %s differ in shape", map->volume.name,
                            other->volume.name);
    return VOXCLUST_OK;
}

void vx_map_close(vx_map *map)
{
    vx_batch_release(&map->cursor.batch);
    vx_volume_close(&map->volume);
}
