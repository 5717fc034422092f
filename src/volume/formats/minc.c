#include "volume/formats/minc.h"

#include <math.h>
#include <string.h>

#include "volume/fingerprint.h"

typedef struct {
    vx_volume *volume;
    const vx_minc_source *source;
    vx_minc_shape image;
    size_t time_axis;
    size_t space_index[VX_MAX_RANK]; /* an image axis's place in the geometry, or SIZE_MAX */
} header;

static bool text_starts(const header *h, const char *variable, const char *attribute,
                        const char *prefix)
{
    char text[VX_NAME_SIZE] = "";
    h->source->text(h->source->file, variable, attribute, text, sizeof text);
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Leaves the defaults in `out` unless the attribute is there and sound. */
static void read_numbers(const header *h, const char *variable, const char *attribute, double *out,
                         size_t n)
{
    double values[3];
    if (!h->source->numbers(h->source->file, variable, attribute, values, n))
        return;
    for (size_t i = 0; i < n; i++)
        if (!isfinite(values[i]))
            return;
    memcpy(out, values, n * sizeof *out);
}

static vx_axis read_axis(const header *h, size_t a)
{
    const char *name = h->image.names[a];
    vx_axis axis = vx_axis_new(name, h->image.lengths[a]);
    read_numbers(h, name, "start", &axis.start, 1);
    read_numbers(h, name, "step", &axis.step, 1);
    read_numbers(h, name, "direction_cosines", axis.cosines, 3);
    h->source->text(h->source->file, name, "units", axis.units, sizeof axis.units);
    return axis;
}

static void read_spacetype(const header *h, vx_axis *axis)
{
    char text[VX_NAME_SIZE] = "";
    h->source->text(h->source->file, axis->name, "spacetype", text, sizeof text);
    if (strncmp(text, VX_NATIVE_SPACE, strlen("native")) != 0)
        memcpy(axis->spacetype, text, sizeof text);
}

/* Reads the variable of an irregular axis, if that has a value for each of its n indices. */
static bool read_coordinates(const header *h, const char *name, uint64_t n, double *out)
{
    vx_minc_shape shape;
    return h->source->shape(h->source->file, name, &shape) && shape.rank <= 1 &&
           (shape.rank == 1 ? shape.lengths[0] : 1) == n &&
           h->source->values(h->source->file, name, out);
}

/* A variable that was never written holds zeros, or netCDF's huge fill value. */
static bool are_positions(const double *values, uint64_t n)
{
    for (uint64_t i = 0; i < n; i++)
        if (!(fabs(values[i]) < 1e30))
            return false;
    return n == 1 || values[0] != values[n - 1];
}

static vx_status read_positions(const header *h, vx_axis *axis)
{
    vx_volume *volume = h->volume;
    uint64_t n = axis->length;
    if (!text_starts(h, axis->name, "spacing", "irregular"))
        return VOXCLUST_OK;
    double *positions = n <= VX_MAX_POSITIONS ? VX_NEW(&volume->arena, double, n) : NULL;
    VX_TRY(volume->arena.status);
    if (!positions || !read_coordinates(h, axis->name, n, positions) ||
        !are_positions(positions, n)) {
        vx_warn(volume->ctx,
                "%s has an irregular %s %s, so the results are spaced by its start and step",
                volume->name, axis->name,
                positions ? "but not a position for each slice" : "that is too long to keep");
        return VOXCLUST_OK;
    }
    axis->positions = positions;
    axis->start = positions[0];
    axis->step = n > 1 ? (positions[n - 1] - positions[0]) / (double)(n - 1) : axis->step;
    return VOXCLUST_OK;
}

static bool is_spatial(const char *name)
{
    return name[0] >= 'x' && name[0] <= 'z' &&
           (strcmp(name + 1, "space") == 0 || strcmp(name + 1, "frequency") == 0);
}

/* The frames lie along the one axis that is not space. Others of length 1 do no harm. */
static vx_status read_axes(header *h)
{
    vx_volume *volume = h->volume;
    vx_geometry geometry = {0};
    size_t n_outer = 0;
    for (size_t a = 0; a < h->image.rank; a++) {
        const char *name = h->image.names[a];
        bool is_time = strcmp(name, "time") == 0;
        h->space_index[a] = SIZE_MAX;
        if (name[0] == '\0')
            return VX_BAD_INPUT(volume->ctx, "%s does not name all its axes", volume->name);
        if (is_spatial(name) && geometry.n_axes < VX_SPACE_AXES) {
            h->space_index[a] = geometry.n_axes;
            geometry.axes[geometry.n_axes++] = read_axis(h, a);
        } else if (h->image.lengths[a] != 1 || (is_time && h->time_axis == SIZE_MAX)) {
            if (h->time_axis != SIZE_MAX && h->image.lengths[h->time_axis] != 1) {
                const char *extra = is_time ? h->image.names[h->time_axis] : name;
                return VX_BAD_INPUT(volume->ctx,
                                    "%s has an axis %s besides time and space; pick "
                                    "one part with mincreshape -dimrange %s=0",
                                    volume->name, extra, extra);
            }
            h->time_axis = a;
            n_outer = geometry.n_axes;
        }
    }
    if (geometry.n_axes == 0)
        return VX_BAD_INPUT(volume->ctx, "%s has no spatial axis", volume->name);
    uint64_t n_frames = h->time_axis == SIZE_MAX ? 1 : h->image.lengths[h->time_axis];
    VX_TRY(vx_volume_shape(volume, &geometry, n_frames, n_outer));
    for (size_t a = 0; a < geometry.n_axes; a++) {
        read_spacetype(h, &volume->geometry.axes[a]);
        VX_TRY(read_positions(h, &volume->geometry.axes[a]));
    }
    return VOXCLUST_OK;
}

static vx_status read_times(const header *h)
{
    vx_volume *volume = h->volume;
    if (h->time_axis == SIZE_MAX || strcmp(h->image.names[h->time_axis], "time") != 0) {
        volume->timeless = h->time_axis == SIZE_MAX
                               ? "it has no time axis"
                               : "it has no time axis: its extra axis holds something else";
        return VOXCLUST_OK;
    }
    if (text_starts(h, "time", "spacing", "irregular")) {
        if (read_coordinates(h, "time", volume->n_frames, volume->times))
            return VOXCLUST_OK;
        return VX_BAD_INPUT(volume->ctx, "%s has irregular times but not one for each frame",
                            volume->name);
    }
    vx_axis time = read_axis(h, h->time_axis);
    for (uint64_t f = 0; f < volume->n_frames; f++)
        volume->times[f] = time.start + (double)f * (time.step != 0 ? time.step : 1);
    return VOXCLUST_OK;
}

/* A table's axes are matched to the image's by name, or by position if they have none. */
static vx_status read_scale_table(const header *h, const char *variable, double fallback,
                                  vx_scale_table *table)
{
    vx_volume *volume = h->volume;
    vx_minc_shape shape = {0};
    bool present = h->source->shape(h->source->file, variable, &shape);
    uint64_t *count = &table->count;
    *count = 1;
    for (size_t s = present ? shape.rank : 0; s-- > 0; *count = vx_mul(*count, shape.lengths[s])) {
        if (shape.lengths[s] == 1)
            continue;
        size_t a = shape.names[s][0] ? 0 : s;
        while (shape.names[s][0] && a < h->image.rank &&
               strcmp(shape.names[s], h->image.names[a]) != 0)
            a++;
        if (a >= h->image.rank || shape.lengths[s] != h->image.lengths[a])
            return VX_BAD_INPUT(volume->ctx, "%s is damaged: its %s does not match its image",
                                volume->name, variable);
        *(a == h->time_axis ? &table->frame_stride : &table->strides[h->space_index[a]]) = *count;
    }
    table->values = VX_NEW(&volume->arena, double, *count);
    if (!table->values)
        return volume->arena.status;
    table->values[0] = fallback;
    if (present && !h->source->values(h->source->file, variable, table->values))
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its %s cannot be read", volume->name,
                            variable);
    return VOXCLUST_OK;
}

bool vx_minc_make_unsigned(double *values, size_t n, size_t size)
{
    bool changed = false;
    for (size_t i = 0; i < n && size >= 1 && size <= 4; i++) {
        changed |= values[i] < 0;
        values[i] += values[i] < 0 ? ldexp(1, 8 * (int)size) : 0;
    }
    return changed;
}

/* An attribute of integers has the image's sign, whatever its own width. */
static void read_limits(const header *h, const char *attribute, double *out, size_t n)
{
    read_numbers(h, "image", attribute, out, n);
    if (!vx_type_is_signed(h->volume->encoding.type) && fmin(out[0], out[n - 1]) < 0 &&
        vx_minc_make_unsigned(out, n, h->source->integer_size(h->source->file, "image", attribute)))
        vx_fingerprint_add_correction(h->volume);
}

static void read_valid_range(const header *h, double range[2])
{
    vx_type type = h->volume->encoding.type;
    double size = ldexp(1, 8 * (int)vx_type_size(type)), ends[2];
    double least = ends[0] = vx_type_is_signed(type) ? -size / 2 : 0;
    ends[1] = ends[0] + size - 1;
    read_limits(h, "valid_min", &ends[0], 1);
    read_limits(h, "valid_max", &ends[1], 1);
    read_limits(h, "valid_range", ends, 2);
    range[0] = fmin(ends[0], ends[1]);
    range[1] = fmax(ends[0], ends[1]);
    h->volume->marked = range[0] > least;
}

/* Samples outside valid_range follow the same line as the rest, as they do in mincextract. The
 * exception is the type's least integer, which is what mincmath and minccalc write for "missing".
 */
static vx_status read_scaling(const header *h)
{
    static const char *const variables[] = {"image-min", "image-max"};
    vx_volume *volume = h->volume;
    vx_scaling *scaling = VX_NEW(&volume->arena, vx_scaling, 1);
    if (!scaling)
        return volume->arena.status;
    bool varies = false;
    for (size_t e = 0; e < 2; e++) {
        VX_TRY(read_scale_table(h, variables[e], (double)e, &scaling->ends[e]));
        for (uint64_t i = 1; i < scaling->ends[e].count; i++)
            varies |= scaling->ends[e].values[i] != scaling->ends[e].values[0];
    }
    double *range = scaling->valid_range;
    read_valid_range(h, range);
    if (range[0] == range[1])
        range[1] += 1; /* the one valid sample then means image-min */
    volume->encoding.zero = range[0];
    volume->encoding.offset = scaling->ends[0].values[0];
    volume->encoding.slope =
        (scaling->ends[1].values[0] - scaling->ends[0].values[0]) / (range[1] - range[0]);
    volume->scaling = varies ? scaling : NULL;
    return VOXCLUST_OK;
}

static vx_status read_history(const header *h)
{
    size_t size = h->source->text(h->source->file, "", "history", NULL, 0);
    if (size == 0 || size > VX_MAX_METADATA / 16)
        return VOXCLUST_OK;
    char *history = VX_NEW(&h->volume->arena, char, size + 1);
    if (history)
        h->source->text(h->source->file, "", "history", history, size + 1);
    h->volume->history = history;
    return h->volume->arena.status;
}

vx_status vx_minc_describe(vx_volume *volume, const vx_minc_source *source, size_t *time_axis)
{
    header h = {.volume = volume, .source = source, .time_axis = SIZE_MAX};
    if (text_starts(&h, "image", "complete", "false"))
        return VX_BAD_INPUT(volume->ctx,
                            "%s is marked incomplete: the program that wrote it did "
                            "not finish",
                            volume->name);
    if (!source->shape(source->file, "image", &h.image))
        return VX_BAD_INPUT(volume->ctx, "%s has no image that can be read", volume->name);
    VX_TRY(read_axes(&h));
    VX_TRY(read_times(&h));
    if (!vx_type_is_float(volume->encoding.type))
        VX_TRY(read_scaling(&h));
    *time_axis = h.time_axis;
    return read_history(&h);
}
