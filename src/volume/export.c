#include "volume/export.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <isa-l/igzip_lib.h>
#include <math.h>
#include <string.h>

#include "volume/libtiff.h"
#include "volume/nifti.h"

enum { PIECE = 1 << 15 }; /* voxels */

typedef struct {
    vx_context *ctx;
    const vx_geometry *geometry;
    vx_arena arena;
    vx_volume labels;
    vx_cursor cursor;
    float *values;
    uint16_t *piece;
    uint64_t done;
    vx_path path;
    vx_file file;
} exporter;

static vx_status next_piece(exporter *e, uint64_t n)
{
    VX_TRY(vx_poll(e->ctx));
    VX_TRY(vx_cursor_read(&e->cursor, (vx_box){e->done, n, 0, 1}, e->values, 0));
    for (uint64_t i = 0; i < n; i++)
        e->piece[i] = (uint16_t)lrintf(e->values[i]);
    e->done += n;
    return VOXCLUST_OK;
}

const char *vx_export_suffix(const char *format)
{
    return strcmp(format, "TIFF") == 0 ? ".tif" : strncmp(format, "NIfTI", 5) == 0 ? ".nii.gz" : "";
}

/* ---- NIfTI ---- */

typedef struct {
    struct isal_zstream stream;
    unsigned char out[PIECE];
    uint64_t written;
} deflater;

static vx_status deflate(const exporter *e, deflater *z, void *data, uint64_t size, bool last)
{
    struct isal_zstream *s = &z->stream;
    s->next_in = data;
    s->avail_in = (uint32_t)size;
    s->end_of_stream = last;
    do {
        s->next_out = z->out;
        s->avail_out = sizeof z->out;
        if (isal_deflate(s) != COMP_OK)
            return VX_SYSTEM(e->ctx, 0, "cannot compress %s", e->path.text);
        VX_TRY(vx_file_write(e->ctx, e->file, z->out, sizeof z->out - s->avail_out, z->written));
        z->written += sizeof z->out - s->avail_out;
    } while (s->avail_in > 0 || (last && s->internal_state.state != ZSTATE_END));
    return VOXCLUST_OK;
}

static vx_status write_nifti(exporter *e, bool second_version)
{
    unsigned char header[VX_NIFTI_HEADER_BYTES];
    deflater *z = VX_NEW(&e->arena, deflater, 1);
    if (!z)
        return e->arena.status;
    isal_deflate_init(&z->stream);
    z->stream.gzip_flag = IGZIP_GZIP;
    VX_TRY(
        deflate(e, z, header, vx_nifti_label_header(e->geometry, second_version, header), false));
    while (e->done < e->labels.n_voxels) {
        uint64_t n = vx_min(PIECE, e->labels.n_voxels - e->done);
        VX_TRY(next_piece(e, n));
        VX_TRY(deflate(e, z, e->piece, n * sizeof *e->piece, e->done == e->labels.n_voxels));
    }
    return VOXCLUST_OK;
}

/* ---- TIFF ---- */

static vx_status tiff_failed(const exporter *e, const vx_tiff *handle)
{
    VX_TRY(handle->status);
    return VX_SYSTEM(e->ctx, 0, "libtiff cannot write %s", e->path.text);
}

static bool describe_stack(const vx_geometry *geometry, TIFF *tiff, uint64_t n_slices)
{
    char text[256] = "ImageJ=1.11a\n";
    vx_append(text, sizeof text, "images=%" PRIu64 "\n", n_slices);
    if (n_slices > 1)
        vx_append(text, sizeof text, "slices=%" PRIu64 "\nspacing=%.10g\n", n_slices,
                  geometry->axes[0].step);
    if (geometry->axes[0].units[0])
        vx_append(text, sizeof text, "unit=%s\n", geometry->axes[0].units);
    return TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, text);
}

/* ImageJ would take uncompressed pages to be one run, which libtiff's are not. */
static vx_status write_page(exporter *e, vx_tiff *handle, uint32_t height, uint32_t width)
{
    TIFF *tiff = handle->tiff;
    const vx_axis *x = &e->geometry->axes[e->geometry->n_axes - 1];
    const vx_axis *y = e->geometry->n_axes > 1 ? x - 1 : x;
    uint32_t strip = (uint32_t)vx_max(PIECE / width, 1);
    bool written = TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, width) &&
                   TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, height) &&
                   TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 16) &&
                   TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) &&
                   TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK) &&
                   TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE) &&
                   TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, strip) &&
                   TIFFSetField(tiff, TIFFTAG_RESOLUTIONUNIT, RESUNIT_NONE) &&
                   TIFFSetField(tiff, TIFFTAG_XRESOLUTION, 1 / fabs(x->step)) &&
                   TIFFSetField(tiff, TIFFTAG_YRESOLUTION, 1 / fabs(y->step));
    for (uint64_t top = 0; written && top < height; top += strip) {
        uint64_t n = vx_min(strip, height - top) * width;
        VX_TRY(next_piece(e, n));
        written = TIFFWriteEncodedStrip(tiff, (uint32_t)(top / strip), e->piece,
                                        (tmsize_t)(n * sizeof *e->piece)) >= 0;
    }
    return written && TIFFWriteDirectory(tiff) ? VOXCLUST_OK : tiff_failed(e, handle);
}

static vx_status write_tiff(exporter *e, const uint64_t *lengths)
{
    vx_tiff handle;
    vx_tiff_begin(e->ctx, e->file, 0, e->labels.n_voxels > 2 * VX_GIB - VX_GIB / 8 ? "w8" : "w",
                  &handle);
    vx_status status = handle.tiff && describe_stack(e->geometry, handle.tiff, lengths[0])
                           ? VOXCLUST_OK
                           : tiff_failed(e, &handle);
    for (uint64_t z = 0; z < lengths[0] && status == VOXCLUST_OK; z++)
        status = write_page(e, &handle, (uint32_t)lengths[1], (uint32_t)lengths[2]);
    vx_tiff_end(&handle);
    return status == VOXCLUST_OK ? handle.status : status;
}

/* ---- Both ---- */

static vx_status run(exporter *e, const vx_folder *folder, const char *stem, const char *format)
{
    bool tiff = strcmp(format, "TIFF") == 0;
    uint64_t lengths[VX_SPACE_AXES];
    vx_geometry_lengths(e->geometry, lengths);
    VX_TRY(vx_path_format(e->ctx, &e->path, "%s/%s.mnc", folder->path.text, stem));
    VX_TRY(vx_volume_open_file(e->ctx, e->path.text, &e->labels));
    uint64_t n = vx_max(PIECE, tiff ? lengths[2] : 0);
    e->cursor = vx_cursor_new(&e->arena, &e->labels, n, 1);
    e->values = VX_NEW(&e->arena, float, n);
    e->piece = VX_NEW(&e->arena, uint16_t, n);
    VX_TRY(e->arena.status);

    VX_TRY(vx_path_format(e->ctx, &e->path, "%s/%s%s", folder->path.text, stem,
                          vx_export_suffix(format)));
    e->file =
        (vx_file){open(e->path.text, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), e->path.text};
    if (e->file.fd < 0)
        return VX_SYSTEM(e->ctx, errno, "cannot create %s", e->path.text);
    VX_TRY(tiff ? write_tiff(e, lengths) : write_nifti(e, strcmp(format, "NIfTI-2") == 0));
    return vx_folder_sync(e->ctx, folder, vx_basename(e->path.text));
}

vx_status vx_labels_export(vx_context *ctx, const vx_folder *folder, const char *stem,
                           const char *format, const vx_geometry *geometry)
{
    if (vx_export_suffix(format)[0] == '\0')
        return VOXCLUST_OK;
    exporter e = {.ctx = ctx, .geometry = geometry, .arena = vx_arena_new(ctx), .file = VX_NO_FILE};
    vx_status status = run(&e, folder, stem, format);
    vx_file_close(&e.file);
    vx_batch_release(&e.cursor.batch);
    vx_volume_close(&e.labels);
    vx_arena_free(&e.arena);
    return status;
}
