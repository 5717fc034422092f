#include "volume/formats/raw.h"

#include <string.h>

#include "base/keyword.h"
#include "volume/readers/gzip.h"

vx_status vx_raw_wrong_length(vx_volume *volume, void *state, uint64_t bytes)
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

/* Gives a whole recording the times of --like, or carries them on if they are regular. */
static void take_times(vx_volume *volume)
{
    const vx_raw_description *d = volume->options.description;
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
    const vx_raw_description *d = volume->options.description;
    volume->history = d->history;
    return vx_volume_shape(volume, geometry, n_frames, d->n_outer);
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
    volume->encoding.type = minc < 0 ? (vx_type)type : minc_types[minc];
    return VOXCLUST_OK;
}

vx_status vx_raw_describe(vx_volume *volume)
{
    VX_TRY(choose_type(volume));
    const vx_raw_description *d = volume->options.description;
    VX_TRY(take_shape(volume, &d->geometry, d->n_frames));
    take_times(volume);
    if (d->timeless && d->n_frames == d->n_times)
        volume->timeless = "the file given to --like has no time axis";
    return VOXCLUST_OK;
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
    const vx_raw_description *d = volume->options.description;
    vx_geometry geometry = d->geometry;
    VX_TRY(choose_type(volume));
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
    return size == vx_volume_bytes(volume) ? VOXCLUST_OK : vx_raw_wrong_length(volume, NULL, size);
}

vx_status vx_raw_open(vx_volume *volume)
{
    vx_file file;
    uint64_t size;
    VX_TRY(vx_file_open(volume->ctx, volume->name, &file, &size));
    vx_file_close(&file);
    VX_TRY(volume->options.role == VX_MEMBER ? describe_member(volume, size)
                                             : vx_raw_describe(volume));
    if (volume->gzipped)
        return vx_gzip_attach(volume, (vx_extent){0}, vx_raw_wrong_length);
    if (size != vx_volume_bytes(volume))
        return vx_raw_wrong_length(volume, NULL, size);
    return vx_flat_attach(volume, volume->name, (vx_extent){0});
}

vx_status vx_raw_check_series(vx_volume *series, uint64_t each)
{
    const vx_raw_description *d = series->options.description;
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
