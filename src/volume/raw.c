/* Bare voxels, on standard input or in a file, described by --like or --shape. */
#include <string.h>
#include <unistd.h>

#include "volume/format.h"

typedef struct {
    vx_file file;
    bool started;
} pipe_state;

static vx_status wrong_length(vx_volume *volume, void *state, uint64_t bytes)
{
    static const char *const types_by_size[] = {
        [1] = "uint8", [2] = "uint16 or int16", [4] = "float32", [8] = "float64"};
    (void)state;
    uint64_t expected = vx_volume_bytes(volume), n_samples = volume->n_voxels * volume->n_frames;
    if (bytes == 0)
        return VX_BAD_INPUT(volume->ctx, "%s is empty", volume->name);
    char hint[96] = "";
    uint64_t size = bytes / n_samples;
    uint64_t frame_bytes = expected / volume->n_frames;
    if (bytes % n_samples == 0 && size < VX_COUNT(types_by_size) && types_by_size[size])
        vx_append(hint, sizeof hint, "; that would fit --type %s", types_by_size[size]);
    else if (bytes % frame_bytes == 0)
        vx_append(hint, sizeof hint, "; that would be %s frames",
                  vx_grouped(bytes / frame_bytes).text);
    return VX_BAD_INPUT(volume->ctx,
                        "%s is too %s: %s%s bytes, where %s frames of %s %s voxels "
                        "take %s%s",
                        volume->name, bytes < expected ? "short" : "long",
                        volume->sequential && bytes / 8 > expected ? "at least " : "",
                        vx_grouped(bytes).text, vx_grouped(volume->n_frames).text,
                        vx_geometry_shape(&volume->geometry).text,
                        vx_type_names[volume->encoding.type], vx_grouped(expected).text, hint);
}

/* The four bytes that begin MINC1 could be a voxel, so the header's next fields must agree: a
 * record count, then the tag of the list of dimensions. */
static bool looks_like_minc(const unsigned char *data, size_t size)
{
    return size >= 12 && (memcmp(data, "\x89HDF\r\n\x1a\n", 8) == 0 ||
                          (memcmp(data, "CDF", 3) == 0 && memcmp(data + 8, "\0\0\0\x0a", 4) == 0));
}

static vx_status read_pipe(vx_volume *volume, void *arg, void *data, size_t size, size_t *got)
{
    pipe_state *state = arg;
    if (!state->started && isatty(state->file.fd))
        return VX_BAD_USAGE(volume->ctx, "standard input is a terminal; pipe raw voxels into it");
    VX_TRY(vx_stream_read(volume->ctx, state->file, data, size, got));
    if (!state->started && looks_like_minc(data, *got))
        return VX_BAD_INPUT(volume->ctx,
                            "standard input is a whole MINC file, not raw voxels; "
                            "give its name instead, or pipe it through mincextract -float");
    state->started = true;
    return VOXCLUST_OK;
}

static vx_status attach_pipe(vx_volume *volume)
{
    pipe_state *state = VX_NEW(&volume->arena, pipe_state, 1);
    if (!state)
        return volume->arena.status;
    state->file = (vx_file){STDIN_FILENO, volume->name};
    vx_stream_widen(state->file);
    return vx_stream_attach(volume, (vx_source){state, read_pipe, wrong_length, NULL});
}

static vx_status attach_file(vx_volume *volume)
{
    vx_file file;
    uint64_t size;
    VX_TRY(vx_file_open(volume->ctx, volume->name, &file, &size));
    vx_file_close(&file);
    if (size != vx_volume_bytes(volume))
        return wrong_length(volume, NULL, size);
    return vx_flat_attach(volume, volume->name, (vx_extent){0});
}

static vx_status copy_description(vx_volume *volume, const vx_volume *like)
{
    VX_TRY(vx_volume_shape(volume, &like->geometry, like->n_frames, 0));
    memcpy(volume->times, like->times, like->n_frames * sizeof *like->times);
    volume->inner = like->inner;
    volume->timeless = like->timeless ? "the file given to --like has no time axis" : NULL;
    volume->history = like->history ? vx_strdup(&volume->arena, like->history) : NULL;
    return volume->arena.status;
}

/* With both options, the file gives the geometry and --shape the number of frames. */
static vx_status describe(vx_volume *volume, const vx_input_options *options)
{
    vx_geometry geometry = {0};
    uint64_t n_frames = 0;
    if (options->shape)
        VX_TRY(vx_shape_parse(volume->ctx, options->shape, &n_frames, &geometry));
    if (!options->like)
        return vx_volume_shape(volume, &geometry, n_frames, 0);

    vx_volume like;
    vx_status status = vx_volume_open_file(volume->ctx, options->like, &like);
    if (status == VOXCLUST_OK) {
        if (options->shape && !vx_geometry_same_shape(&geometry, &like.geometry))
            status =
                VX_BAD_USAGE(volume->ctx, "--shape %s does not match the %s voxels of %s",
                             options->shape, vx_geometry_shape(&like.geometry).text, like.name);
        else if (options->shape && n_frames != like.n_frames)
            status = vx_volume_shape(volume, &like.geometry, n_frames, 0);
        else
            status = copy_description(volume, &like);
    }
    vx_volume_close(&like);
    return status;
}

vx_status vx_raw_open(vx_volume *volume, const vx_input_options *options)
{
    /* The MINC tools' names for the types are taken too. */
    static const char *const minc_names[] = {"byte", "short", "int", "float", "double", NULL};
    static const vx_type minc_types[] = {VX_UINT8, VX_INT16, VX_INT32, VX_FLOAT32, VX_FLOAT64};
    int type = VX_FLOAT32, minc = options->type ? vx_word_index(minc_names, options->type) : -1;
    if (minc < 0)
        VX_TRY(vx_choose(volume->ctx, "--type", vx_type_names, options->type, &type));
    if (!options->like && !options->shape)
        return VX_BAD_USAGE(volume->ctx, "raw voxels on standard input need --like FILE or "
                                         "--shape T,Z,Y,X");
    volume->format = "raw";
    volume->encoding.type = minc < 0 ? (vx_type)type : minc_types[minc];
    VX_TRY(describe(volume, options));
    return volume->sequential ? attach_pipe(volume) : attach_file(volume);
}
