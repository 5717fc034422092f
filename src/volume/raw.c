/* Bare voxels, on standard input or in a file, described by --like or --shape. */
#include <math.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "base/keyword.h"
#include "volume/gzip.h"

typedef struct {
    vx_file file;
    bool started;
} pipe_state;

typedef struct vx_description {
    vx_geometry geometry;
    uint64_t n_frames;
    size_t n_outer;
    bool one_each; /* the number of frames suggests one in each file */
    /* The rest is from the file given to --like, which may have another number of frames. */
    const double *times;
    uint64_t n_times;
    double step; /* between those times; 0 unless they are regular */
    const char *history;
    bool timeless;
} description;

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

/* What mincextract writes unless it is given a type. */
static bool is_text(const unsigned char *data, size_t size)
{
    enum { ENOUGH = 128 };
    size_t n = 0, n_lines = 0;
    for (; n < vx_min(size, ENOUGH) && data[n] && strchr("0123456789+-.e\n", data[n]); n++)
        n_lines += data[n] == '\n';
    return n == ENOUGH && n_lines > 2 && n_lines <= ENOUGH / 2;
}

static vx_status check_start(const vx_volume *volume, const unsigned char *data, size_t size)
{
    const char *format = vx_format_name(data, size);
    if (format)
        return VX_BAD_INPUT(
            volume->ctx, "%s is a whole %s file, not raw voxels; give its name instead%s",
            volume->name, format,
            strstr(format, "MINC") ? ", or pipe it through mincextract -float" : "");
    if (is_text(data, size))
        return VX_BAD_INPUT(volume->ctx,
                            "%s is text, not raw voxels; give mincextract the option -float",
                            volume->name);
    return VOXCLUST_OK;
}

static vx_status read_pipe(vx_volume *volume, void *arg, void *data, size_t size, size_t *got)
{
    pipe_state *state = arg;
    if (!state->started && isatty(state->file.fd))
        return VX_BAD_USAGE(volume->ctx, "standard input is a terminal; pipe raw voxels into it");
    VX_TRY(vx_stream_read(volume->ctx, state->file, data, size, got));
    if (!state->started)
        VX_TRY(check_start(volume, data, *got));
    state->started = true;
    return VOXCLUST_OK;
}

static void close_pipe(void *arg)
{
    pipe_state *state = arg;
    if (state->file.fd != STDIN_FILENO)
        vx_file_close(&state->file);
}

/* Times that were once 32-bit floats are regular only to a small part of a step. */
static double regular_step(const double *times, uint64_t n)
{
    double step = n > 1 ? (times[n - 1] - times[0]) / (double)(n - 1) : 0;
    for (uint64_t f = 0; f < n; f++)
        if (!(fabs(times[f] - times[0] - (double)f * step) <= 1e-3 * step))
            return 0;
    return step;
}

/* With both options, the file gives the geometry and --shape the number of frames. */
static vx_status copy_description(vx_volume *volume, const vx_volume *like, description *d)
{
    const char *shape = volume->options.shape;
    if (shape && !vx_geometry_same_shape(&d->geometry, &like->geometry))
        return VX_BAD_USAGE(volume->ctx, "--shape %s does not match the %s voxels of %s", shape,
                            vx_geometry_shape(&like->geometry).text, like->name);
    double *times = VX_NEW(&volume->arena, double, like->n_frames);
    if (!times)
        return volume->arena.status;
    *d = (description){.geometry = like->geometry,
                       .n_frames = shape ? d->n_frames : like->n_frames,
                       .n_outer = like->n_outer,
                       .times = memcpy(times, like->times, like->n_frames * sizeof *times),
                       .n_times = like->n_frames,
                       .step = regular_step(like->times, like->n_frames),
                       .history = like->history ? vx_strdup(&volume->arena, like->history) : NULL,
                       .timeless = like->timeless != NULL};
    return volume->arena.status;
}

static vx_status read_like(vx_volume *volume, description *d)
{
    vx_input_options others = volume->options;
    others.like = others.shape = others.type = NULL;
    vx_volume like;
    vx_status status = vx_volume_open_as(volume->ctx, volume->options.like, &others, &like);
    if (status == VOXCLUST_OK)
        status = copy_description(volume, &like, d);
    vx_volume_close(&like);
    return status;
}

vx_status vx_raw_describe(vx_volume *volume, size_t n_files)
{
    vx_input_options *options = &volume->options;
    if (options->description)
        return VOXCLUST_OK;
    description *d = VX_NEW(&volume->arena, description, 1);
    if (!d)
        return volume->arena.status;
    if (options->shape)
        VX_TRY(vx_shape_parse(volume->ctx, options->shape, &d->n_frames, &d->geometry));
    if (options->like)
        VX_TRY(read_like(volume, d));
    d->one_each = d->n_frames == 1 || d->n_frames == n_files;
    options->description = d;
    return VOXCLUST_OK;
}

/* Gives a whole recording the times of --like, or carries them on if they are regular. */
static void take_times(vx_volume *volume)
{
    const description *d = volume->options.description;
    if (volume->n_frames == d->n_times) {
        memcpy(volume->times, d->times, d->n_times * sizeof *d->times);
        return;
    }
    for (uint64_t f = 0; f < volume->n_frames; f++)
        volume->times[f] = d->step > 0 ? d->times[0] + (double)f * d->step : (double)f;
    if (d->step == 0 && d->n_times > 1)
        vx_warn(volume->ctx,
                "the %s times of %s are irregular and there are %s frames, so these count as "
                "evenly spaced unless --times gives their times",
                vx_grouped(d->n_times).text, volume->options.like,
                vx_grouped(volume->n_frames).text);
}

static vx_status take_shape(vx_volume *volume, const vx_geometry *geometry, uint64_t n_frames)
{
    const description *d = volume->options.description;
    if (!volume->options.like)
        VX_TRY(vx_volume_allow(volume, 0));
    volume->history = d->history;
    return vx_volume_shape(volume, geometry, n_frames, d->n_outer);
}

static vx_status describe(vx_volume *volume)
{
    VX_TRY(vx_raw_describe(volume, 1));
    const description *d = volume->options.description;
    VX_TRY(take_shape(volume, &d->geometry, d->n_frames));
    take_times(volume);
    if (d->timeless && d->n_frames == d->n_times)
        volume->timeless = "the file given to --like has no time axis";
    return VOXCLUST_OK;
}

static vx_status choose_type(vx_volume *volume)
{
    /* The MINC tools' names for the types are taken too. */
    static const char *const minc_names[] = {"byte", "short", "int", "float", "double", NULL};
    static const vx_type minc_types[] = {VX_UINT8, VX_INT16, VX_INT32, VX_FLOAT32, VX_FLOAT64};
    const char *name = volume->options.type;
    int type = VX_FLOAT32, minc = name ? vx_word_index(minc_names, name) : -1;
    if (minc < 0)
        VX_TRY(vx_choose(volume->ctx, "--type", vx_type_names, name, &type));
    volume->format = "raw";
    volume->encoding.type = minc < 0 ? (vx_type)type : minc_types[minc];
    return VOXCLUST_OK;
}

/* A pipe that nothing describes may well hold a whole file, which deserves its own message. */
static vx_status refuse_undescribed(const vx_volume *volume, int fd)
{
    enum { PATIENCE_MILLISECONDS = 1000 };
    unsigned char head[VX_HEAD_BYTES];
    struct pollfd request = {.fd = fd, .events = POLLIN};
    if (!isatty(fd) && poll(&request, 1, PATIENCE_MILLISECONDS) > 0) {
        ssize_t n = read(fd, head, sizeof head);
        VX_TRY(check_start(volume, head, n > 0 ? (size_t)n : 0));
    }
    return VX_BAD_USAGE(volume->ctx, "raw voxels from %s need --like FILE or --shape T,Z,Y,X",
                        volume->name);
}

vx_status vx_pipe_open(vx_volume *volume, int fd)
{
    pipe_state own = {.file = {fd, volume->name}}, *state = VX_NEW(&volume->arena, pipe_state, 1);
    vx_status status = state ? choose_type(volume) : volume->arena.status;
    if (status == VOXCLUST_OK)
        status = volume->options.like || volume->options.shape ? describe(volume)
                                                               : refuse_undescribed(volume, fd);
    if (status != VOXCLUST_OK || !state) {
        close_pipe(&own);
        return status;
    }
    *state = own;
    vx_stream_widen(state->file);
    return vx_stream_attach(volume, (vx_source){state, read_pipe, wrong_length, close_pipe});
}

static vx_status unpacked_size(const vx_volume *volume, uint64_t frame_bytes, uint64_t *size)
{
    const vx_input_options *o = &volume->options;
    if (!o->known)
        return vx_gzip_size(volume, o->description->one_each ? frame_bytes : 0, size);
    *size = o->known->bytes;
    return VOXCLUST_OK;
}

/* One file of several holds as many frames as its size allows. If it is just what a --shape of
 * fewer than four lengths describes, those lengths are all space. */
static vx_status describe_member(vx_volume *volume, uint64_t size)
{
    const description *d = volume->options.description;
    vx_geometry geometry = d->geometry;
    uint64_t frame_bytes =
        vx_mul(vx_geometry_voxels(&geometry), vx_type_size(volume->encoding.type));
    if (volume->gzipped)
        VX_TRY(unpacked_size(volume, frame_bytes, &size));
    uint64_t n_frames = vx_max(size / frame_bytes, 1);
    if (!volume->options.like && geometry.n_axes < VX_SPACE_AXES && d->n_frames > 1 &&
        size == vx_mul(frame_bytes, d->n_frames)) {
        uint64_t lengths[VX_SPACE_AXES] = {d->n_frames, geometry.axes[0].length,
                                           geometry.axes[1].length};
        geometry = vx_geometry_new(lengths, geometry.n_axes + 1);
        n_frames = 1;
        vx_warn(volume->ctx,
                "taking each file as one frame of %s voxels; if it holds %s frames, give all of "
                "T,Z,Y,X to --shape",
                vx_geometry_shape(&geometry).text, vx_grouped(lengths[0]).text);
    }
    VX_TRY(take_shape(volume, &geometry, n_frames));
    if (n_frames == d->n_times)
        take_times(volume);
    return size == vx_volume_bytes(volume) ? VOXCLUST_OK : wrong_length(volume, NULL, size);
}

vx_status vx_raw_open(vx_volume *volume)
{
    vx_file file;
    uint64_t size;
    VX_TRY(choose_type(volume));
    VX_TRY(vx_file_open(volume->ctx, volume->name, &file, &size));
    vx_file_close(&file);
    VX_TRY(volume->options.role == VX_MEMBER ? describe_member(volume, size) : describe(volume));
    if (volume->gzipped)
        return vx_gzip_attach(volume, (vx_extent){0}, wrong_length);
    if (size != vx_volume_bytes(volume))
        return wrong_length(volume, NULL, size);
    return vx_flat_attach(volume, volume->name, (vx_extent){0});
}

vx_status vx_raw_settle(vx_volume *series, uint64_t each)
{
    const description *d = series->options.description;
    bool same_frames = d->geometry.n_axes == series->geometry.n_axes;
    if (same_frames && d->n_frames != series->n_frames && d->n_frames != each && d->n_frames != 1)
        return VX_BAD_INPUT(series->ctx, "%s hold %s frames of this --type, where %s gives %s",
                            series->name, vx_grouped(series->n_frames).text,
                            series->options.shape ? "--shape" : "--like",
                            vx_grouped(d->n_frames).text);
    if (d->n_frames == 1 && each != 1)
        return VX_BAD_INPUT(series->ctx,
                            "%s are not one frame each; check --type, or give the number of "
                            "frames to --shape",
                            series->name);
    if (each != d->n_times) /* or else each file has brought them */
        take_times(series);
    return VOXCLUST_OK;
}
