#include "volume/axes.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define LETTERS "tzyxc"

void vx_array_add(vx_array *array, char letter, uint64_t length)
{
    if (array->rank == VX_MAX_RANK)
        return;
    array->letters[array->rank] = letter;
    array->lengths[array->rank++] = length;
    array->letters[array->rank] = '\0';
}

size_t vx_array_find(const vx_array *array, char letter)
{
    const char *at = memchr(array->letters, letter, array->rank);
    return at ? (size_t)(at - array->letters) : SIZE_MAX;
}

uint64_t vx_array_count(const vx_array *array)
{
    uint64_t count = 1;
    for (size_t a = 0; a < array->rank; a++)
        count = vx_mul(count, vx_max(array->lengths[a], 1));
    return count;
}

char vx_axes_letter(const char *name)
{
    static const char *const words[] = {"t",      "z",      "y",      "x",      "c",
                                        "time",   "zspace", "yspace", "xspace", "channel",
                                        "frame",  "plane",  "height", "width",  "channels",
                                        "frames", "depth",  "row",    "column", NULL};
    for (size_t w = 0; words[w]; w++)
        if (strcasecmp(name, words[w]) == 0)
            return LETTERS[w % strlen(LETTERS)];
    return '?';
}

static bool is_named(const vx_array *array)
{
    for (size_t a = 0; a < array->rank; a++)
        if (!strchr(LETTERS, array->letters[a]) || vx_array_find(array, array->letters[a]) != a)
            return false;
    return strpbrk(array->letters, "zyx") != NULL;
}

vx_status vx_axes_parse(vx_context *ctx, const char *text, vx_array *array)
{
    bool valid = true;
    *array = (vx_array){0};
    for (const char *at = text; *at && valid; at += *at == ',') {
        char letter = (char)tolower((unsigned char)*at++);
        uint64_t length = 0;
        valid = !isdigit((unsigned char)*at) || (vx_scan_count(&at, &length) && length > 0);
        vx_array_add(array, letter, length);
    }
    if (valid && is_named(array))
        return VOXCLUST_OK;
    return VX_BAD_USAGE(ctx,
                        "--axes takes the letters t, z, y, x and c, each at most once and the "
                        "slowest first, such as tzyx; not '%s'",
                        text);
}

vx_status vx_axes_take_given(const vx_volume *volume, vx_array *array)
{
    vx_array given;
    if (!volume->options.axes)
        return VOXCLUST_OK;
    VX_TRY(vx_axes_parse(volume->ctx, volume->options.axes, &given));
    bool fits = given.rank == array->rank;
    for (size_t a = 0; a < given.rank && fits; a++)
        fits = given.lengths[a] == 0 || given.lengths[a] == array->lengths[a];
    if (!fits)
        return VX_BAD_INPUT(volume->ctx, "--axes %s does not match the %zu axes of %s",
                            volume->options.axes, array->rank, volume->name);
    memcpy(array->letters, given.letters, array->rank);
    return VOXCLUST_OK;
}

/* An axis of channels stays what it is, if it is the last. */
static vx_status guess(const vx_volume *volume, vx_array *array, const char *advice)
{
    static const char *const recordings[] = {"", "x", "tx", "tyx", "tzyx"};
    static const char *const images[] = {"", "x", "yx", "zyx", "tzyx"};
    size_t rank = array->rank - (array->rank > 1 && array->letters[array->rank - 1] == 'c');
    char shape[VX_MAX_RANK * 24] = "";
    for (size_t a = 0; a < array->rank; a++)
        vx_append(shape, sizeof shape, "%s%" PRIu64, a > 0 ? " x " : "", array->lengths[a]);
    if (rank == 0 || rank >= VX_COUNT(images))
        return VX_BAD_INPUT(volume->ctx,
                            "%s is %s and does not say which axis is which; give --axes, such as "
                            "tzcyx",
                            volume->name, shape);
    vx_role role = volume->options.role;
    bool has_time = role == VX_RECORDING || (role == VX_SLICE && rank > 2);
    memcpy(array->letters, (has_time ? recordings : images)[rank], rank);
    if (array->by_columns && rank > 1 && array->letters[rank - 2] == 'y')
        memcpy(array->letters + rank - 2, (char[]){'x', 'y'}, 2);
    if (has_time || (role == VX_MEMBER && rank > 2))
        vx_warn(volume->ctx, "%s does not say which axis is which, so its %s are taken as %s; %s",
                volume->name, shape, array->letters, advice);
    return VOXCLUST_OK;
}

vx_status vx_axes_name(const vx_volume *volume, vx_array *array, const char *advice)
{
    return is_named(array) ? VOXCLUST_OK : guess(volume, array, advice);
}

vx_status vx_axes_apply(vx_volume *volume, const vx_array *array, vx_picks *picks)
{
    size_t time = vx_array_find(array, 't'), channels = vx_array_find(array, 'c'), n_outer = 0;
    uint64_t n_channels = channels == SIZE_MAX ? 1 : array->lengths[channels];
    *picks = (vx_picks){time, n_channels > 1 ? channels : SIZE_MAX, 0};
    vx_geometry geometry = {0};
    for (size_t a = 0; a < array->rank; a++) {
        char name[] = "?space";
        name[0] = array->letters[a];
        if (a == time)
            n_outer = geometry.n_axes;
        else if (a != channels)
            geometry.axes[geometry.n_axes++] = vx_axis_new(name, array->lengths[a]);
    }
    if (time == SIZE_MAX)
        volume->timeless = "it has no time axis; if one of its axes is time, name it with --axes";
    VX_TRY(
        vx_volume_shape(volume, &geometry, time == SIZE_MAX ? 1 : array->lengths[time], n_outer));
    return vx_volume_channel(volume, n_channels, &picks->channel);
}
