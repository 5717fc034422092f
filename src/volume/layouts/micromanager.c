#include "volume/layouts/micromanager.h"

#include <math.h>

#include "volume/layouts/settings.h"

enum { SUMMARY_MARK = 2355492 };

static void take_pixel_size(vx_plane_map *map, const char *text)
{
    if (map->steps[2] == 0)
        map->steps[1] = map->steps[2] = fmax(
            fmax(vx_setting_number(text, "PixelSizeUm"), vx_setting_number(text, "PixelSize_um")),
            0);
}

void vx_micromanager_take_summary(vx_plane_map *map, const char *text)
{
    take_pixel_size(map, text);
    map->steps[0] = fmax(fabs(vx_setting_number(text, "z-step_um")), 0);
    map->n_planned = vx_as_count(vx_setting_number(text, "Frames"));
    map->interval = fmax(vx_setting_number(text, "Interval_ms"), 0) / 1000;
}

double vx_micromanager_take_plane(vx_plane_map *map, const char *text)
{
    if (map->planes.count == 0)
        take_pixel_size(map, text);
    return vx_setting_number(text, "ElapsedTime-ms") / 1000;
}

vx_status vx_micromanager_read_summary(vx_plane_map *map, vx_file file, uint64_t size,
                                       uint64_t offset, char *text)
{
    uint32_t words[2] = {0};
    text[0] = '\0';
    if (offset + sizeof words <= size)
        VX_TRY(vx_file_read(map->volume->ctx, file, words, sizeof words, offset));
    for (size_t i = 0; VX_BIG_ENDIAN && i < VX_COUNT(words); i++)
        words[i] = __builtin_bswap32(words[i]);
    if (words[0] != SUMMARY_MARK)
        return VOXCLUST_OK;
    offset += sizeof words;
    size_t n = vx_min(vx_min(words[1], size - offset), VX_MICROMANAGER_MAX_TEXT - 1);
    VX_TRY(vx_file_read(map->volume->ctx, file, text, n, offset));
    text[n] = '\0';
    vx_micromanager_take_summary(map, text);
    for (const char *list = vx_setting(text, "ChNames"), *name;
         (name = vx_setting_next_text(&list, &n));) {
        vx_short_text own = {""};
        vx_append(own.text, sizeof own.text, "%.*s", (int)n, name);
        vx_plane_map_name_channel(map, own.text);
    }
    return VOXCLUST_OK;
}
