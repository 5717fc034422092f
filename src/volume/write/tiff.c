#include "volume/write/tiff.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "volume/readers/libtiff.h"

typedef struct {
    vx_tiff handle;
    uint64_t width, height, strip_rows;
} stack;

static vx_status failed(const vx_label_file *out)
{
    VX_TRY(((const stack *)out->state)->handle.status);
    return VX_SYSTEM(out->ctx, 0, "libtiff cannot write %s", out->file.name);
}

static bool describe_stack(const vx_geometry *geometry, TIFF *tiff, uint64_t n_slices)
{
    char text[256] = "ImageJ=1.11a\n";
    vx_append(text, sizeof text, "images=%" PRIu64 "\n", n_slices);
    if (n_slices > 1)
        vx_append(text, sizeof text, "slices=%" PRIu64 "\nspacing=%.10g\n", n_slices,
                  geometry->axes[0].step);
    const vx_axis *fastest = &geometry->axes[geometry->n_axes - 1];
    if (fastest->units[0])
        vx_append(text, sizeof text, "unit=%s\n", fastest->units);
    for (const vx_axis *a = geometry->axes; a < fastest; a++)
        if (strcmp(a->units, fastest->units) != 0)
            vx_append(text, sizeof text, "%cunit=%s\n", a + 1 == fastest ? 'y' : 'z', a->units);
    return TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, text);
}

static vx_status begin(vx_label_file *out)
{
    stack *s = out->state;
    uint64_t lengths[VX_SPACE_AXES];
    vx_geometry_lengths(out->geometry, lengths);
    s->height = lengths[1];
    s->width = lengths[2];
    s->strip_rows = vx_max(VX_PIECE_VOXELS / s->width, 1);
    bool is_big = out->n_voxels * out->label_size > 4 * VX_GIB - VX_GIB / 4;
    vx_tiff_begin(out->ctx, out->file, 0, is_big ? "w8" : "w", &s->handle);
    return s->handle.tiff && describe_stack(out->geometry, s->handle.tiff, lengths[0])
               ? VOXCLUST_OK
               : failed(out);
}

/* ImageJ would take uncompressed pages to be one run, which libtiff's are not. */
static bool describe_page(const vx_label_file *out)
{
    const vx_geometry *geometry = out->geometry;
    const stack *s = out->state;
    TIFF *tiff = s->handle.tiff;
    const vx_axis *x = &geometry->axes[geometry->n_axes - 1];
    const vx_axis *y = geometry->n_axes > 1 ? x - 1 : x;
    return TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, (uint32_t)s->width) &&
           TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, (uint32_t)s->height) &&
           TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 8 * (int)out->label_size) &&
           TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) &&
           TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK) &&
           TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE) &&
           TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, (uint32_t)s->strip_rows) &&
           TIFFSetField(tiff, TIFFTAG_RESOLUTIONUNIT, RESUNIT_NONE) &&
           TIFFSetField(tiff, TIFFTAG_XRESOLUTION, 1 / fabs(x->step)) &&
           TIFFSetField(tiff, TIFFTAG_YRESOLUTION, 1 / fabs(y->step));
}

static uint64_t next_strip(const vx_label_file *out)
{
    const stack *s = out->state;
    return vx_min(s->strip_rows, s->height - out->written / s->width % s->height) * s->width;
}

static vx_status write_strip(vx_label_file *out, void *labels, uint64_t n)
{
    const stack *s = out->state;
    TIFF *tiff = s->handle.tiff;
    uint64_t top = out->written / s->width % s->height;
    bool written = (top > 0 || describe_page(out)) &&
                   TIFFWriteEncodedStrip(tiff, (uint32_t)(top / s->strip_rows), labels,
                                         (tmsize_t)(n * out->label_size)) >= 0 &&
                   (top + s->strip_rows < s->height || TIFFWriteDirectory(tiff));
    return written ? VOXCLUST_OK : failed(out);
}

static vx_status end(vx_label_file *out, vx_status status)
{
    stack *s = out->state;
    vx_tiff_end(&s->handle);
    return status == VOXCLUST_OK ? s->handle.status : status;
}

const vx_label_encoder vx_tiff_encoder = {".tif",     sizeof(stack), begin,
                                          next_strip, write_strip,   end};
