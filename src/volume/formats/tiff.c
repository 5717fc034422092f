#include "volume/formats/tiff.h"

#include <stdio.h>
#include <string.h>

#include "volume/formats/tiff_axes.h"
#include "volume/readers/flat.h"

typedef struct {
    vx_volume *volume;
    vx_pages *pages;
    vx_tiff_description stack;
    uint64_t n_planes;
} reading;

static vx_status read_type(vx_volume *volume, const vx_page_form *form)
{
    bool is_float = form->sample_format == SAMPLEFORMAT_IEEEFP;
    bool is_signed = form->sample_format == SAMPLEFORMAT_INT;
    bool packed = form->bits < 16 && form->bits != 8 && !is_float && !is_signed;
    for (vx_type type = 0; type <= VX_FLOAT64 && form->sample_format <= SAMPLEFORMAT_VOID; type++) {
        if (vx_type_size(type) * 8 == (packed ? 16U : form->bits) &&
            vx_type_is_float(type) == is_float && vx_type_is_signed(type) == is_signed) {
            volume->encoding.type = type;
            return VOXCLUST_OK;
        }
    }
    return VX_BAD_INPUT(volume->ctx,
                        "the %u-bit pixels of %s are not of a type that can be read; save them as "
                        "16-bit integers or 32-bit floats",
                        form->bits, volume->name);
}

static vx_status read_first_page(reading *r)
{
    static const uint32_t tags[] = {TIFFTAG_YRESOLUTION, TIFFTAG_XRESOLUTION};
    vx_tiff handle;
    vx_status status = vx_page_open(r->volume, r->pages, 0, &handle, &r->pages->first);
    const char *description = NULL;
    if (status == VOXCLUST_OK && TIFFGetField(handle.tiff, TIFFTAG_IMAGEDESCRIPTION, &description))
        r->stack = vx_tiff_description_parse(description ? description : "");
    for (size_t a = 0; r->stack.dialect == VX_IMAGEJ && a < VX_COUNT(tags); a++) {
        float resolution = 0;
        TIFFGetField(handle.tiff, tags[a], &resolution);
        r->stack.steps[a + 1] = resolution > 1e-30F && resolution < 1e30F ? 1.0 / resolution : 0;
    }
    vx_tiff_end(&handle);
    return status;
}

static void set_scales(const reading *r)
{
    vx_volume *volume = r->volume;
    for (vx_axis *a = volume->geometry.axes; a < volume->geometry.axes + volume->geometry.n_axes;
         a++) {
        double step = r->stack.steps['z' - a->name[0]];
        a->step = step > 0 ? step : 1;
        memcpy(a->units, r->stack.units, sizeof a->units);
    }
    for (uint64_t f = 0; r->stack.interval > 0 && f < volume->n_frames; f++)
        volume->times[f] = (double)f * r->stack.interval;
}

/* ---- The samples ---- */

/* ImageJ's functions are of its own integers, which are unsigned. */
static void calibrate(const reading *r)
{
    vx_encoding *encoding = &r->volume->encoding;
    if (encoding->type != VX_UINT8 && encoding->type != VX_UINT16)
        return;
    if (r->stack.curved)
        vx_warn(r->volume->ctx,
                "the calibration of %s is not a straight line, so its stored values are read; "
                "to apply it, convert the stack to 32-bit in ImageJ",
                r->volume->name);
    if (r->stack.slope != 0) {
        encoding->slope = r->stack.slope;
        encoding->offset = r->stack.offset;
    }
}

/* Looks at the second page and the last. If both lie where they would in one run, all do. */
static vx_status check_pages(const reading *r)
{
    vx_pages *p = r->pages;
    uint64_t bytes = vx_mul(vx_plane_bytes(&p->first.form), r->n_planes);
    const uint64_t indices[] = {1, p->n_pages - 1};
    p->contiguous = p->first.offset != 0;
    for (size_t i = 0; i < VX_COUNT(indices) && p->n_pages > 1; i++) {
        vx_tiff handle;
        vx_page page;
        vx_status status = vx_page_open(r->volume, p, indices[i], &handle, &page);
        vx_tiff_end(&handle);
        VX_TRY(status);
        p->contiguous &= page.offset == p->first.offset + bytes / p->n_pages * indices[i];
    }
    if (p->contiguous && vx_add(p->first.offset, bytes) > p->size)
        return vx_truncated(r->volume, p->size, vx_add(p->first.offset, bytes));
    return VOXCLUST_OK;
}

/* A frame that is one run of the file can be mapped. */
static vx_status attach(const reading *r)
{
    vx_volume *volume = r->volume;
    vx_pages *p = r->pages;
    uint64_t plane_bytes = vx_plane_bytes(&p->first.form);
    uint64_t frame_bytes = vx_volume_bytes(volume) / volume->n_frames;
    bool alone = p->first.form.n_samples == 1 || p->first.form.separate;
    if (!p->contiguous || !alone || (frame_bytes > plane_bytes && p->slice_stride != 1)) {
        vx_pages_attach(volume, p);
        return VOXCLUST_OK;
    }
    return vx_flat_attach(volume, volume->name,
                          (vx_extent){p->first.offset + p->start * plane_bytes, frame_bytes,
                                      p->frame_stride * plane_bytes});
}

static vx_status open_stack(reading *r)
{
    VX_TRY(vx_pages_find(r->volume, r->pages));
    VX_TRY(read_first_page(r));
    VX_TRY(read_type(r->volume, &r->pages->first.form));
    VX_TRY(vx_tiff_axes_assign(r->volume, &r->stack, r->pages, &r->n_planes));
    set_scales(r);
    calibrate(r);
    VX_TRY(check_pages(r));
    return attach(r);
}

bool vx_tiff_recognise(vx_head head)
{
    return VX_HEAD_SHOWS(head, 0, "II*\0") || VX_HEAD_SHOWS(head, 0, "MM\0*") ||
           VX_HEAD_SHOWS(head, 0, "II+\0\x08\0") || VX_HEAD_SHOWS(head, 0, "MM\0+\0\x08");
}

vx_status vx_tiff_open(vx_volume *volume)
{
    if (volume->gzipped)
        return VX_BAD_INPUT(volume->ctx, "%s is a gzipped TIFF; gunzip it", volume->name);
    reading r = {.volume = volume, .pages = VX_NEW(&volume->arena, vx_pages, 1)};
    if (!r.pages)
        return volume->arena.status;
    r.pages->file = VX_NO_FILE;
    vx_status status = open_stack(&r);
    if (volume->state != r.pages)
        vx_file_close(&r.pages->file);
    return status;
}
