/* The movie is a matrix of voxels by frames, in C or Fortran order. In both, the voxels run through
 * d1 fastest, which is the rows of the images, then through d2 and then d3. */
#include "volume/formats/caiman.h"

#include "io/file.h"
#include "volume/axes.h"
#include "volume/readers/bytes.h"

static bool is_named_mmap(const char *path)
{
    const char *suffix = vx_whole_suffix(path);
    return strcmp(suffix, ".mmap") == 0 || strcmp(suffix, ".mmap.gz") == 0;
}

/* The last place, since a movie that was made from another has that one's name before its own. */
static const char *find_last(const char *name, const char *key)
{
    const char *last = NULL;
    for (const char *at = name; (at = strstr(at, key)); at++)
        last = at;
    return last;
}

static const char *description_in(const char *path)
{
    return is_named_mmap(path) ? find_last(vx_basename(path), "_d1_") : NULL;
}

size_t vx_caiman_stem(const char *path)
{
    const char *description = description_in(path);
    return description ? (size_t)(description - path) : strlen(path);
}

vx_status vx_caiman_search(const vx_volume *volume, bool *found)
{
    *found = is_named_mmap(volume->name);
    return VOXCLUST_OK;
}

static uint64_t number_after(const char *description, const char *key, uint64_t absent)
{
    const char *at = find_last(description, key);
    uint64_t number = 0;
    if (!at)
        return absent;
    at += strlen(key);
    return vx_scan_count(&at, &number) ? number : 0;
}

static vx_status read_name(const vx_volume *volume, vx_array *array)
{
    const char *text = description_in(volume->name) ? description_in(volume->name) : "";
    uint64_t rows = number_after(text, "_d1_", 0), columns = number_after(text, "_d2_", 0);
    uint64_t depth = number_after(text, "_d3_", 1), n_frames = number_after(text, "_frames_", 0);
    bool time_first = strstr(text, "_order_F") != NULL;
    if (!rows || !columns || !depth || !n_frames || time_first == !!strstr(text, "_order_C"))
        return VX_BAD_INPUT(volume->ctx,
                            "%s does not end as CaImAn's movies do, in a description such as "
                            "_d1_512_d2_480_d3_1_order_C_frames_3000.mmap; give it its name back, "
                            "or give --shape for raw voxels",
                            volume->name);
    if (time_first)
        vx_array_add(array, 't', n_frames);
    if (depth > 1)
        vx_array_add(array, 'z', depth);
    vx_array_add(array, 'x', columns);
    vx_array_add(array, 'y', rows);
    if (!time_first)
        vx_array_add(array, 't', n_frames);
    return VOXCLUST_OK;
}

vx_status vx_caiman_open(vx_volume *volume)
{
    vx_array array = {0};
    vx_picks picks;
    uint64_t size;
    VX_TRY(read_name(volume, &array));
    volume->encoding.type = VX_FLOAT32;
    volume->encoding.swapped = VX_BIG_ENDIAN;
    VX_TRY(vx_axes_apply(volume, &array, &picks));
    VX_TRY(vx_bytes_count(volume, vx_volume_bytes(volume), &size));
    if (size > vx_volume_bytes(volume))
        return VX_BAD_INPUT(volume->ctx, "%s has %s bytes, and its name describes only %s",
                            volume->name, vx_grouped(size).text,
                            vx_grouped(vx_volume_bytes(volume)).text);
    return vx_bytes_attach(volume, (vx_extent){0});
}
