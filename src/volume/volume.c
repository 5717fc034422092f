/* Opening a volume: telling the formats apart, and what holds for all of them. */
#include <string.h>
#include <sys/stat.h>

#include "base/random.h"
#include "volume/format.h"

const char *const vx_type_names[] = {"uint8",  "int8",  "uint16",  "int16",   "uint32", "int32",
                                     "uint64", "int64", "float32", "float64", NULL};

static const struct {
    const char *magic;
    vx_status (*open)(vx_volume *volume);
} formats[] = {
    {"\x89HDF\r\n\x1a\n", vx_minc2_open},
    {"CDF\1", vx_minc1_open},
    {"CDF\2", vx_minc1_open},
};

static vx_status begin(vx_context *ctx, const char *name, vx_volume *volume)
{
    *volume = (vx_volume){.ctx = ctx, .arena = vx_arena_new(ctx), .encoding.slope = 1};
    volume->name = vx_strdup(&volume->arena, name);
    return volume->arena.status;
}

/* The size and the time of the last change stand for the contents, which are too long to read. */
static uint64_t fingerprint(vx_file file)
{
    struct stat info;
    if (fstat(file.fd, &info) != 0)
        return 0;
    uint64_t hash = vx_hash((uint64_t)info.st_size, (uint64_t)info.st_mtim.tv_sec);
    return vx_hash(hash, (uint64_t)info.st_mtim.tv_nsec);
}

static vx_status open_file(vx_context *ctx, const char *path, const vx_input_options *options,
                           vx_volume *volume)
{
    char head[8] = {0};
    vx_file file;
    uint64_t size;
    VX_TRY(begin(ctx, path, volume));
    VX_TRY(vx_file_open(ctx, path, &file, &size));
    vx_status status = vx_file_read(ctx, file, head, vx_min(size, sizeof head), 0);
    volume->fingerprint = fingerprint(file);
    vx_file_close(&file);
    VX_TRY(status);
    if (size == 0)
        return VX_BAD_INPUT(ctx, "%s is empty", path);

    bool raw = options->like || options->shape;
    for (size_t i = 0; i < VX_COUNT(formats); i++) {
        if (memcmp(head, formats[i].magic, strlen(formats[i].magic)) != 0)
            continue;
        if (raw || options->type)
            return VX_BAD_USAGE(ctx,
                                "%s describes itself: --like, --shape and --type are for "
                                "raw voxels",
                                path);
        return formats[i].open(volume);
    }
    if (raw)
        return vx_raw_open(volume, options);
    return VX_BAD_INPUT(ctx, "%s is not a MINC file; for raw voxels give --like or --shape", path);
}

vx_status vx_volume_open_file(vx_context *ctx, const char *path, vx_volume *volume)
{
    return open_file(ctx, path, &(vx_input_options){0}, volume);
}

vx_status vx_volume_open(vx_context *ctx, const char *const *inputs, size_t n_inputs,
                         const vx_input_options *options, vx_volume *volume)
{
    *volume = (vx_volume){0};
    if (n_inputs != 1)
        return VX_BAD_USAGE(ctx, "one input is needed, not %zu", n_inputs);
    if (strcmp(inputs[0], "-") != 0)
        return open_file(ctx, inputs[0], options, volume);
    VX_TRY(begin(ctx, "standard input", volume));
    volume->sequential = true;
    return vx_raw_open(volume, options);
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
    return volume->reader->finish ? volume->reader->finish(volume) : VOXCLUST_OK;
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
    if (voxel >= volume->n_voxels)
        return volume->n_voxels;
    return voxel - voxel % volume->grain.period % volume->grain.voxels;
}

bool vx_volume_is_direct(const vx_volume *volume)
{
    const vx_encoding *e = &volume->encoding;
    return (e->type == VX_UINT16 || e->type == VX_INT16 || e->type == VX_FLOAT32) && !e->swapped &&
           !volume->scaling && vx_encoding_is_unscaled(e);
}
