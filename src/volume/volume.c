#include "volume/volume.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "volume/stamp.h"

const char *const vx_type_names[] = {"uint8",  "int8",  "uint16",  "int16",   "uint32",  "int32",
                                     "uint64", "int64", "float32", "float64", "float16", NULL};

vx_status vx_volume_begin(vx_context *ctx, const char *name, const vx_input_options *options,
                          vx_volume *volume)
{
    *volume = (vx_volume){
        .ctx = ctx, .arena = vx_arena_new(ctx), .options = *options, .encoding.slope = 1};
    volume->name = vx_strdup(&volume->arena, name);
    return volume->arena.status;
}

void vx_volume_close(vx_volume *volume)
{
    if (volume->reader && volume->reader->close)
        volume->reader->close(volume);
    volume->reader = NULL;
    vx_arena_free(&volume->arena);
}

vx_status vx_volume_finish(vx_volume *volume)
{
    if (volume->reader->finish)
        VX_TRY(volume->reader->finish(volume));
    /* HDF5 opens such a file late, and reads zeros if it has gone. */
    for (const vx_dependency *d = volume->dependencies; d; d = d->next) {
        if (access(d->path, F_OK) != 0 && errno == ENOENT)
            return VX_BAD_INPUT(volume->ctx, "%s vanished while it was being read", d->path);
        VX_TRY(vx_stamp_check(volume->ctx, d->path, d->stamp));
    }
    return volume->stamp ? vx_stamp_check(volume->ctx, volume->name, volume->stamp) : VOXCLUST_OK;
}

vx_status vx_volume_depend(vx_volume *volume, const char *path, uint64_t stamp)
{
    vx_dependency *added = VX_NEW(&volume->arena, vx_dependency, 1);
    const char *copy = vx_strdup(&volume->arena, path);
    if (!added || !copy)
        return volume->arena.status;
    *added = (vx_dependency){volume->dependencies, copy, stamp};
    volume->dependencies = added;
    return VOXCLUST_OK;
}

vx_status vx_volume_set_format(vx_volume *volume, const vx_format *format)
{
    static const char *const names[] = {"--dataset", "--axes", "--slices", "--channel",
                                        "--position"};
    const vx_input_options *o = &volume->options;
    const bool given[] = {o->dataset, o->axes, o->slices, o->channel > 1, o->position > 1};
    volume->format = format;
    /* With --like, they say how to read that file. */
    for (size_t i = 0; i < VX_COUNT(names) && !o->like; i++)
        if (given[i] && !(format->options >> i & 1))
            return VX_BAD_USAGE(volume->ctx, "%s does not apply to %s, which is %s", names[i],
                                volume->name, format->name);
    return VOXCLUST_OK;
}

static vx_status choose(const vx_volume *volume, const char *what, uint64_t given, uint64_t count,
                        vx_alternatives *choice)
{
    choice->count = count;
    choice->index = given ? given - 1 : 0;
    if (given > count)
        return VX_BAD_INPUT(volume->ctx, "%s has %s %s%s, so there is no --%s %s", volume->name,
                            vx_grouped(count).text, what, count == 1 ? "" : "s", what,
                            vx_grouped(given).text);
    return VOXCLUST_OK;
}

vx_status vx_volume_channel(vx_volume *volume, uint64_t n_channels, uint64_t *channel)
{
    const char *names = volume->channel.names;
    VX_TRY(choose(volume, "channel", volume->options.channel, n_channels, &volume->channel));
    *channel = volume->channel.index;
    if (volume->options.channel == 0 && n_channels > 1)
        return VX_BAD_INPUT(
            volume->ctx, "%s has %s channels%s%s%s; %s", volume->name, vx_grouped(n_channels).text,
            names[0] ? " (" : "", names, names[0] ? ")" : "",
            volume->options.role == VX_STILL ? "save it with one" : "choose one with --channel");
    return VOXCLUST_OK;
}

vx_status vx_volume_position(vx_volume *volume, uint64_t n_positions, uint64_t *position)
{
    VX_TRY(choose(volume, "position", volume->options.position, n_positions, &volume->position));
    *position = volume->position.index;
    if (volume->options.position == 0 && n_positions > 1)
        vx_warn(volume->ctx,
                "%s has %s positions, and only the first is read; --position chooses another",
                volume->name, vx_grouped(n_positions).text);
    return VOXCLUST_OK;
}

void vx_volume_leave_out(vx_volume *volume, const char *format, ...)
{
    char item[sizeof volume->left_out];
    va_list args;
    va_start(args, format);
    vsnprintf(item, sizeof item, format, args);
    va_end(args);
    if (!strstr(volume->left_out, item))
        vx_append(volume->left_out, sizeof volume->left_out, "%s%s",
                  volume->left_out[0] ? "; " : "", item);
}

vx_status vx_truncated(const vx_volume *volume, uint64_t size, uint64_t needed)
{
    return VX_BAD_INPUT(volume->ctx, "%s is truncated: it %s %s bytes and should have %s",
                        volume->name, volume->gzipped ? "unpacks to" : "has", vx_grouped(size).text,
                        vx_grouped(needed).text);
}

vx_status vx_volume_shape(vx_volume *volume, const vx_geometry *geometry, uint64_t n_frames,
                          size_t n_outer)
{
    volume->geometry = *geometry;
    volume->n_voxels = vx_geometry_voxels(geometry);
    volume->n_frames = n_frames;
    if (volume->n_voxels == 0 || n_frames == 0)
        return VX_BAD_INPUT(volume->ctx, "%s has an axis of length 0", volume->name);
    if (volume->n_voxels > VX_MAX_VOXELS || n_frames > VX_MAX_FRAMES)
        return VX_BAD_INPUT(volume->ctx, "%s is past the limit of %s frames or %s voxels",
                            volume->name, vx_grouped(VX_MAX_FRAMES).text,
                            vx_grouped(VX_MAX_VOXELS).text);
    volume->n_outer = n_outer;
    volume->inner = volume->n_voxels;
    for (size_t a = 0; a < n_outer && n_frames > 1; a++)
        volume->inner /= geometry->axes[a].length;
    volume->grain = (vx_grain){.period = volume->n_voxels, .voxels = 1, .frames = 1};
    volume->times = VX_NEW(&volume->arena, double, n_frames);
    for (uint64_t f = 0; volume->times && f < n_frames; f++)
        volume->times[f] = (double)f;
    return volume->arena.status;
}

uint64_t vx_volume_bytes(const vx_volume *volume)
{
    return vx_mul(vx_mul(volume->n_voxels, volume->n_frames), vx_type_size(volume->encoding.type));
}

uint64_t vx_volume_edge(const vx_volume *volume, uint64_t voxel)
{
    return voxel >= volume->n_voxels ? volume->n_voxels : vx_grain_edge(volume->grain, voxel);
}

vx_type_text vx_volume_type(const vx_volume *volume)
{
    const vx_encoding *e = &volume->encoding;
    bool big_endian = e->swapped != VX_BIG_ENDIAN && vx_type_size(e->type) > 1;
    vx_type_text type;
    if (volume->stored)
        snprintf(type.text, sizeof type.text, "%s", volume->stored);
    else
        snprintf(type.text, sizeof type.text, "%s%s%s", vx_type_names[e->type],
                 big_endian ? ", big-endian" : "",
                 volume->scaling              ? ", scaled by slice or frame"
                 : vx_encoding_is_unscaled(e) ? ""
                                              : ", scaled");
    return type;
}

bool vx_volume_is_direct(const vx_volume *volume)
{
    const vx_encoding *e = &volume->encoding;
    return (e->type == VX_UINT16 || e->type == VX_INT16 || e->type == VX_FLOAT32) && !e->swapped &&
           !volume->scaling && !volume->marked && vx_encoding_is_unscaled(e);
}
