#include "volume/formats/tiff.h"

#include <stdio.h>
#include <string.h>

#include "volume/formats/tiff_axes.h"
#include "volume/readers/flat.h"
#include "volume/units.h"

typedef struct {
    vx_volume *volume;
    vx_pages *pages;
    vx_tiff_description stack;
    uint64_t n_planes;
} reading;

vx_status vx_tiff_type(vx_volume *volume, const vx_page_form *form)
{
    bool is_float = form->sample_format == SAMPLEFORMAT_IEEEFP;
    bool is_signed = form->sample_format == SAMPLEFORMAT_INT;
    bool packed = form->bits < 16 && form->bits != 8 && !is_float && !is_signed;
    for (vx_type type = 0; type < VX_N_TYPES && form->sample_format <= SAMPLEFORMAT_VOID; type++) {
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

vx_status vx_tiff_read_first(vx_pages *pages, vx_tiff_description *stack)
{
    static const uint32_t tags[] = {TIFFTAG_YRESOLUTION, TIFFTAG_XRESOLUTION};
    vx_tiff handle;
    vx_status status = vx_page_open(pages, 0, &handle, &pages->first);
    const char *description = NULL;
    *stack = (vx_tiff_description){0};
    if (status == VOXCLUST_OK && TIFFGetField(handle.tiff, TIFFTAG_IMAGEDESCRIPTION, &description))
        *stack = vx_tiff_description_parse(description ? description : "");
    for (size_t a = 0; stack->dialect == VX_IMAGEJ && a < VX_COUNT(tags); a++) {
        float resolution = 0;
        TIFFGetField(handle.tiff, tags[a], &resolution);
        stack->steps[a + 1] = resolution > 1e-30F && resolution < 1e30F ? 1.0 / resolution : 0;
    }
    vx_tiff_end(&handle);
    return status;
}

/* ---- Voxel sizes and times ---- */

/* The description has them in the order z, y, x. */
static size_t place_of(const vx_axis *axis)
{
    return (size_t)('z' - axis->name[0]);
}

/* Results have one unit for all axes. It is that of the fastest axis that has any, if the others
 * agree or it is one that every program knows; otherwise it is micrometres. */
static vx_short_text choose_unit(const vx_geometry *geometry, const vx_tiff_description *stack)
{
    static const char *const familiar[] = {"", "m", "mm", "um", "nm", NULL};
    vx_short_text unit = {""};
    bool agreed = true;
    for (size_t a = geometry->n_axes; a-- > 0;) {
        vx_short_text own = stack->units[place_of(&geometry->axes[a])];
        unit = unit.text[0] ? unit : own;
        agreed &= !own.text[0] || strcmp(own.text, unit.text) == 0;
    }
    bool plain = strspn(unit.text, "abcdefghijklmnopqrstuvwxyz") == strlen(unit.text);
    if ((agreed && plain) || vx_word_index(familiar, unit.text) >= 0 ||
        !vx_length_convert(&(double){1}, unit.text, "um"))
        return unit;
    return (vx_short_text){"um"};
}

static void set_sizes(const reading *r)
{
    vx_geometry *geometry = &r->volume->geometry;
    vx_short_text common = choose_unit(geometry, &r->stack);
    bool measured = r->stack.units[VX_SPACE_AXES - 1].text[0]; /* so an axis of no size is 1 unit */
    for (vx_axis *a = geometry->axes; a < geometry->axes + geometry->n_axes; a++) {
        const char *own = r->stack.units[place_of(a)].text,
                   *unit = own[0] || measured ? common.text : "";
        double step = r->stack.steps[place_of(a)];
        a->step = step > 0 ? step : 1;
        if (own[0] && strcmp(own, unit) != 0 && !vx_length_convert(&a->step, own, unit)) {
            vx_warn(r->volume->ctx,
                    "%s measures %s in '%s' and another axis in '%s', so the shape of its voxels "
                    "is not known",
                    r->volume->name, a->name, own, unit);
            unit = own;
        }
        snprintf(a->units, sizeof a->units, "%s", unit);
    }
}

static void set_times(const reading *r)
{
    vx_volume *volume = r->volume;
    double interval = r->stack.interval;
    if (interval == 0)
        return;
    if (!vx_time_to_seconds(&interval, r->stack.time_unit.text) && volume->n_frames > 1)
        vx_warn(volume->ctx,
                "%s gives its frame interval in '%s', which is no unit of time that is known, so "
                "it is taken for seconds; --times gives the right ones",
                volume->name, r->stack.time_unit.text);
    for (uint64_t f = 0; f < volume->n_frames; f++)
        volume->times[f] = (double)f * interval;
}

/* ---- The samples ---- */

/* ImageJ's functions are of its own integers, which are unsigned. */
void vx_tiff_calibrate(vx_volume *volume, const vx_tiff_description *stack)
{
    vx_encoding *encoding = &volume->encoding;
    if (encoding->type != VX_UINT8 && encoding->type != VX_UINT16)
        return;
    if (stack->curved)
        vx_warn(volume->ctx,
                "the calibration of %s is not a straight line, so its stored values are read; "
                "to apply it, convert the stack to 32-bit in ImageJ",
                volume->name);
    if (stack->slope != 0) {
        encoding->slope = stack->slope;
        encoding->offset = stack->offset;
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
        vx_status status = vx_page_open(p, indices[i], &handle, &page);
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
    VX_TRY(vx_tiff_read_first(r->pages, &r->stack));
    VX_TRY(vx_tiff_type(r->volume, &r->pages->first.form));
    VX_TRY(vx_tiff_axes_assign(r->volume, &r->stack, r->pages, &r->n_planes));
    set_sizes(r);
    set_times(r);
    vx_tiff_calibrate(r->volume, &r->stack);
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
