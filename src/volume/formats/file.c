#include "volume/formats/file.h"

#include <math.h>

#include "volume/fingerprint.h"
#include "volume/formats/folder.h"
#include "volume/formats/hdf5_container.h"
#include "volume/formats/nifti.h"
#include "volume/formats/raw.h"
#include "volume/formats/table.h"
#include "volume/readers/bytes.h"
#include "volume/readers/gzip.h"

/* ---- Telling the format ---- */

static vx_status refuse_unknown(const vx_volume *volume, vx_head head)
{
    const char *why = vx_nifti_objection(head);
    if (head.size == 0)
        why = "is empty";
    else if (VX_HEAD_SHOWS(head, 0, "MATLAB 5"))
        why = "is an old kind of MATLAB file; save it with -v7.3";
    else if (VX_HEAD_SHOWS(head, 0, "PK\3\4") && strstr(volume->name, ".npz"))
        why = "is an archive of arrays; unzip it, and give the .npy of the recording";
    else if (VX_HEAD_SHOWS(head, 0, "PK\3\4"))
        why = "is a zip archive; unzip it, and give the file or the Zarr folder that it holds";
    if (why)
        return VX_BAD_INPUT(volume->ctx, "%s %s", volume->name, why);
    return VX_BAD_INPUT(
        volume->ctx, "%s is not %s%s", volume->name, vx_format_families(NULL).text,
        volume->options.role == VX_STILL
            ? ""
            : "; for raw voxels give --like or --shape, and for a list of files --list");
}

static vx_status search(const vx_volume *volume, const vx_format **format)
{
    for (const vx_format *f = vx_formats; f->name && !*format; f++) {
        bool found = false;
        if (f->search)
            VX_TRY(f->search(volume, &found));
        *format = found ? f : NULL;
    }
    return VOXCLUST_OK;
}

static vx_status refuse_raw_options(const vx_volume *volume)
{
    if (volume->options.like || volume->options.shape || volume->options.type)
        return VX_BAD_USAGE(volume->ctx,
                            "%s describes itself: --like, --shape and --type are for raw voxels",
                            volume->name);
    return VOXCLUST_OK;
}

static vx_status identify(vx_volume *volume, const vx_format **format)
{
    unsigned char bytes[VX_HEAD_BYTES];
    vx_head head = {.bytes = bytes};
    VX_TRY(vx_bytes_read(volume, 0, bytes, sizeof bytes, &head.size));
    volume->gzipped = vx_gzip_recognise(head);
    if (volume->gzipped)
        VX_TRY(vx_bytes_read(volume, 0, bytes, sizeof bytes, &head.size));

    bool raw = volume->options.like || volume->options.shape;
    *format = vx_format_recognise(head);
    if (!raw)
        VX_TRY(search(volume, format));
    if (*format)
        return refuse_raw_options(volume);
    if (!raw || head.size == 0)
        return refuse_unknown(volume, head);
    *format = vx_format_raw();
    return VOXCLUST_OK;
}

static vx_status begin_file(vx_context *ctx, const char *path, const vx_input_options *options,
                            vx_volume *volume, const vx_format **format)
{
    VX_TRY(vx_volume_begin(ctx, path, options, volume));
    *format = vx_format_claiming(path);
    if (*format)
        return refuse_raw_options(volume);
    VX_TRY(vx_is_folder(path) ? vx_refuse_folder(ctx, path, options->role) : VOXCLUST_OK);
    VX_TRY(vx_fingerprint_begin(volume));
    return identify(volume, format);
}

static vx_status open_in_format(vx_volume *volume, const vx_format *format)
{
    if (format->schema) {
        VX_TRY(vx_hdf5_open(volume, vx_formats));
    } else {
        VX_TRY(vx_volume_set_format(volume, format));
        VX_TRY(format->open(volume));
    }
    vx_fingerprint_end(volume);
    return VOXCLUST_OK;
}

/* ---- The file that --like names ---- */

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
static vx_status copy_description(vx_volume *volume, const vx_volume *like, vx_raw_description *d)
{
    const char *shape = volume->options.shape;
    if (shape && !vx_geometry_same_shape(&d->geometry, &like->geometry))
        return VX_BAD_USAGE(volume->ctx, "--shape %s does not match the %s voxels of %s", shape,
                            vx_geometry_shape(&like->geometry).text, like->name);
    double *times = VX_NEW(&volume->arena, double, like->n_frames);
    if (!times)
        return volume->arena.status;
    *d = (vx_raw_description){.geometry = vx_geometry_copy(&volume->arena, &like->geometry),
                              .n_frames = shape ? d->n_frames : like->n_frames,
                              .n_outer = like->n_outer,
                              .times = memcpy(times, like->times, like->n_frames * sizeof *times),
                              .n_times = like->n_frames,
                              .step = regular_step(like->times, like->n_frames),
                              .history =
                                  like->history ? vx_strdup(&volume->arena, like->history) : NULL,
                              .timeless = like->timeless != NULL};
    return volume->arena.status;
}

static vx_status read_like(vx_volume *volume, vx_raw_description *d)
{
    vx_input_options others = volume->options;
    others.like = others.shape = others.type = NULL;
    vx_volume like;
    const vx_format *format;
    vx_status status = begin_file(volume->ctx, volume->options.like, &others, &like, &format);
    if (status == VOXCLUST_OK)
        status = open_in_format(&like, format);
    if (status == VOXCLUST_OK)
        status = copy_description(volume, &like, d);
    vx_volume_close(&like);
    return status;
}

vx_status vx_volume_read_raw_options(vx_volume *volume, size_t n_files)
{
    vx_input_options *options = &volume->options;
    if (options->description)
        return VOXCLUST_OK;
    vx_raw_description *d = VX_NEW(&volume->arena, vx_raw_description, 1);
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

/* ---- Opening ---- */

vx_status vx_volume_open_as(vx_context *ctx, const char *path, const vx_input_options *options,
                            vx_volume *volume)
{
    const vx_format *format;
    VX_TRY(begin_file(ctx, path, options, volume, &format));
    if (format == vx_format_raw())
        VX_TRY(vx_volume_read_raw_options(volume, 1));
    return open_in_format(volume, format);
}

vx_status vx_volume_open_file(vx_context *ctx, const char *path, vx_volume *volume)
{
    return vx_volume_open_as(ctx, path, &(vx_input_options){.role = VX_STILL}, volume);
}
