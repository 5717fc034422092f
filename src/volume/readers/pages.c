/* A part is one plane. Each gets a libtiff handle of its own, so threads share nothing, and libtiff
 * never holds a table of a million directories. */
#include "volume/readers/pages.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "volume/batch.h"
#include "volume/stamp.h"

#define RUN_BYTES (256 * VX_KIB) /* of plain samples, read at once */

/* ---- The chain of directories ---- */

/* Counts the pages, and lists up to `room` of them. */
static vx_status list_pages(const vx_tiff_file *tiff, uint64_t *list, uint64_t room, uint64_t *n)
{
    vx_page_walk walk = {0};
    do {
        VX_TRY(vx_page_walk_next(tiff, &walk));
        if (list && !walk.ended && walk.n_pages <= room)
            list[walk.n_pages - 1] = walk.page.offset;
    } while (!walk.ended);
    *n = walk.n_pages;
    if (walk.cut)
        return VX_BAD_INPUT(tiff->ctx, "%s is truncated: it lacks some of its pages",
                            tiff->file.name);
    return VOXCLUST_OK;
}

static vx_status list_directories(vx_volume *volume, const vx_tiff_file *tiff, vx_pages *pages)
{
    const vx_file_notes *known = volume->options.known;
    if (known && known->directories) {
        pages->directories = known->directories;
        pages->n_pages = known->n_pages;
        return VOXCLUST_OK;
    }
    VX_TRY(list_pages(tiff, NULL, 0, &pages->n_pages));
    if (pages->n_pages == 0)
        return VX_BAD_INPUT(volume->ctx, "%s has no pages", volume->name);
    uint64_t again, *list = VX_NEW(&volume->arena, uint64_t, pages->n_pages);
    if (!list)
        return volume->arena.status;
    pages->directories = list;
    return list_pages(tiff, list, pages->n_pages, &again);
}

vx_status vx_pages_find(vx_volume *volume, vx_pages *pages)
{
    vx_tiff_file tiff;
    vx_status status = vx_tiff_file_open(volume->ctx, volume->name, &tiff);
    *pages = vx_pages_in(&tiff);
    VX_TRY(status);
    volume->encoding.swapped = tiff.big_endian != VX_BIG_ENDIAN;
    return list_directories(volume, &tiff, pages);
}

/* ---- One page ---- */

/* Only errno tells that libtiff lacked memory, so the caller clears it before using libtiff. */
static vx_status page_failed(const vx_pages *pages, const vx_tiff *handle, uint64_t index)
{
    VX_TRY(handle->status);
    if (errno == ENOMEM)
        return VX_SYSTEM(pages->ctx, ENOMEM, "cannot read %s", pages->file.name);
    VX_TRY(vx_stamp_check(pages->ctx, pages->file.name, pages->stamp));
    return VX_BAD_INPUT(pages->ctx, "%s is %s: page %" PRIu64 " cannot be read", pages->file.name,
                        handle->past_end ? "truncated" : "damaged", pages->n_before + index + 1);
}

static uint64_t pixel_samples(const vx_page_form *form)
{
    return form->separate ? 1 : form->n_samples;
}

static void read_form(TIFF *tiff, vx_page *page)
{
    vx_page_form *form = &page->form;
    uint16_t planes = 0;
    *page = (vx_page){0};
    TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &form->width);
    TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &form->height);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_BITSPERSAMPLE, &form->bits);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLEFORMAT, &form->sample_format);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLESPERPIXEL, &form->n_samples);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_PLANARCONFIG, &planes);
    TIFFGetFieldDefaulted(tiff, TIFFTAG_COMPRESSION, &page->compression);
    form->separate = planes == PLANARCONFIG_SEPARATE && form->n_samples > 1;
    if (TIFFIsTiled(tiff)) {
        TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &page->block_width);
        TIFFGetField(tiff, TIFFTAG_TILELENGTH, &page->block_height);
    } else {
        TIFFGetFieldDefaulted(tiff, TIFFTAG_ROWSPERSTRIP, &page->block_height);
        page->block_width = form->width;
        page->block_height = (uint32_t)vx_min(page->block_height, form->height);
    }
    page->block_bytes = vx_mul(vx_row_bytes(form, page->block_width), page->block_height);
}

/* Finds whether the blocks lie within the file, and whether they are one run of plain samples. */
static void locate_blocks(vx_tiff *handle, vx_page *page)
{
    TIFF *tiff = handle->tiff;
    const vx_page_form *form = &page->form;
    uint16_t fill = 0;
    TIFFGetFieldDefaulted(tiff, TIFFTAG_FILLORDER, &fill);
    bool plain = page->compression == COMPRESSION_NONE && !TIFFIsTiled(tiff) &&
                 form->bits % 8 == 0 && fill == FILLORDER_MSB2LSB;
    uint64_t start = TIFFGetStrileOffset(tiff, 0), end = start;
    uint32_t n = TIFFIsTiled(tiff) ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
    for (uint32_t i = 0; i < n && !handle->past_end; i++) {
        uint64_t offset = TIFFGetStrileOffset(tiff, i);
        plain &= offset == end;
        end = vx_add(offset, TIFFGetStrileByteCount(tiff, i));
        handle->past_end |= end > handle->size;
    }
    uint64_t bytes = vx_mul(vx_plane_bytes(form), form->separate ? form->n_samples : 1);
    page->offset = plain && end - start == bytes ? start : 0;
}

vx_status vx_page_open(const vx_pages *pages, uint64_t index, vx_tiff *handle, vx_page *page)
{
    errno = 0;
    vx_tiff_begin(pages->ctx, pages->file, pages->size, "rhm", handle);
    if (!handle->tiff || !TIFFSetSubDirectory(handle->tiff, pages->directories[index]))
        return page_failed(pages, handle, index);
    handle->past_end = false; /* a tag that libtiff could do without */
    read_form(handle->tiff, page);
    locate_blocks(handle, page);
    const vx_page_form *form = &page->form, *first = &pages->first.form;
    if (handle->status != VOXCLUST_OK || handle->past_end || page->block_bytes == 0)
        return page_failed(pages, handle, index);
    if (!TIFFIsCODECConfigured(page->compression))
        return VX_BAD_INPUT(pages->ctx, "%s uses TIFF compression %u, which libtiff lacks",
                            pages->file.name, page->compression);
    if (page != &pages->first && memcmp(form, first, sizeof *form) != 0)
        return VX_BAD_INPUT(pages->ctx,
                            "page %" PRIu64 " of %s is %" PRIu32 " x %" PRIu32
                            " at %u bits, and the first is %" PRIu32 " x %" PRIu32 " at %u",
                            pages->n_before + index + 1, pages->file.name, form->height,
                            form->width, form->bits * form->n_samples, first->height, first->width,
                            first->bits * first->n_samples);
    return VOXCLUST_OK;
}

/* ---- The reader ---- */

/* The second half stands for libtiff's own buffer. */
uint64_t vx_pages_scratch(const vx_pages *pages)
{
    return vx_mul(2, vx_max(pages->contiguous ? 0 : pages->first.block_bytes, RUN_BYTES));
}

/* Samples of fewer than 16 bits are packed from the high bit down. */
static void unpack_bits(const vx_pages *pages, const unsigned char *row, uint64_t x, uint64_t n,
                        unsigned char *out)
{
    const vx_page_form *form = &pages->first.form;
    for (uint64_t i = 0; i < n; i++) {
        uint64_t bit = ((x + i) * pixel_samples(form) + pages->sample) * form->bits;
        uint32_t word = 0;
        for (uint64_t b = bit / 8; b < vx_div_up(bit + form->bits, 8); b++)
            word = word << 8 | row[b];
        uint16_t value = (uint16_t)(word >> (0 - bit - form->bits) % 8 & ((1U << form->bits) - 1));
        memcpy(out + i * sizeof value, &value, sizeof value);
    }
}

static void copy_pixels(const vx_pages *pages, const unsigned char *row, uint64_t x, uint64_t n,
                        unsigned char *out)
{
    uint64_t size = pages->first.form.bits / 8, stride = size * pixel_samples(&pages->first.form);
    if (pages->first.form.bits % 8 != 0)
        unpack_bits(pages, row, x, n, out);
    else
        vx_gather(out, row + x * stride + pages->sample * size, n, size, stride);
}

static vx_status read_plain(const vx_pages *pages, vx_pixel_run s, uint64_t offset,
                            unsigned char *scratch)
{
    uint64_t size = pages->first.form.bits / 8, stride = size * pixel_samples(&pages->first.form);
    if (stride == size)
        return vx_file_read(pages->ctx, pages->file, s.out, (s.end - s.begin) * size,
                            offset + s.begin * size);
    for (uint64_t at = s.begin, n; at < s.end; at += n) {
        n = vx_min(s.end - at, vx_max(RUN_BYTES / stride, 1));
        VX_TRY(vx_file_read(pages->ctx, pages->file, scratch, n * stride, offset + at * stride));
        copy_pixels(pages, scratch, 0, n, s.out + (at - s.begin) * size);
    }
    return VOXCLUST_OK;
}

static bool read_blocks(const vx_pages *pages, TIFF *tiff, const vx_page *page, vx_pixel_run s,
                        uint16_t sample, unsigned char *scratch)
{
    uint64_t width = page->form.width, size = page->form.bits % 8 ? 2 : page->form.bits / 8;
    uint64_t pitch = vx_row_bytes(&page->form, page->block_width), top = s.begin / width;
    for (top -= top % page->block_height; top * width < s.end; top += page->block_height) {
        uint64_t n_rows = vx_min(page->block_height, page->form.height - top);
        for (uint64_t left = 0; left < width; left += page->block_width) {
            tmsize_t room = (tmsize_t)page->block_bytes, got;
            if (TIFFIsTiled(tiff))
                got = TIFFReadEncodedTile(
                    tiff, TIFFComputeTile(tiff, (uint32_t)left, (uint32_t)top, 0, sample), scratch,
                    room);
            else
                got = TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, (uint32_t)top, sample),
                                           scratch, room);
            if (got < (tmsize_t)(n_rows * pitch))
                return false;
            for (uint64_t y = 0; y < n_rows; y++) {
                uint64_t row = (top + y) * width + left, from = vx_max(row, s.begin);
                uint64_t to = vx_min(row + vx_min(page->block_width, width - left), s.end);
                if (from < to)
                    copy_pixels(pages, scratch + y * pitch, from - row, to - from,
                                s.out + (from - s.begin) * size);
            }
        }
    }
    return true;
}

static vx_status read_page(const vx_pages *pages, vx_tiff *handle, vx_pixel_run s,
                           unsigned char *scratch)
{
    uint64_t n_planes = pages->first.form.separate ? pages->first.form.n_samples : 1;
    uint64_t index = s.plane / n_planes, sample = s.plane % n_planes;
    vx_page page = {0};
    VX_TRY(vx_page_open(pages, index, handle, &page));
    if (page.offset && !TIFFIsByteSwapped(handle->tiff))
        return read_plain(pages, s, page.offset + sample * vx_plane_bytes(&page.form), scratch);
    if (page.block_bytes > vx_pages_scratch(pages))
        return VX_BAD_INPUT(pages->ctx,
                            "page %" PRIu64 " of %s has far larger strips than the first; save "
                            "the file again",
                            pages->n_before + index + 1, pages->file.name);
    errno = 0;
    if (read_blocks(pages, handle->tiff, &page, s, (uint16_t)sample, scratch))
        return VOXCLUST_OK;
    return page_failed(pages, handle, index);
}

vx_status vx_pages_read(const vx_pages *pages, vx_pixel_run run, unsigned char *scratch)
{
    if (pages->contiguous)
        return read_plain(pages, run,
                          pages->first.offset + run.plane * vx_plane_bytes(&pages->first.form),
                          scratch);
    vx_tiff handle;
    vx_status status = read_page(pages, &handle, run, scratch);
    vx_tiff_end(&handle);
    return status;
}

uint64_t vx_page_grain(const vx_page *page)
{
    return page->offset ? 1 : vx_min(page->block_height, page->form.height) * page->form.width;
}

vx_short_text vx_page_compression(const vx_page *page)
{
    const TIFFCodec *codec = TIFFFindCODEC(page->compression);
    vx_short_text name = {""};
    vx_append(name.text, sizeof name.text, "%s",
              page->compression == COMPRESSION_NONE || !codec ? "uncompressed" : codec->name);
    return name;
}

static uint64_t plane_voxels(const vx_pages *p)
{
    return (uint64_t)p->first.form.width * p->first.form.height;
}

static uint64_t count_slices(const vx_pages *p, vx_box box)
{
    return (box.voxel + box.n_voxels - 1) / plane_voxels(p) - box.voxel / plane_voxels(p) + 1;
}

static size_t count_parts(const vx_volume *volume, vx_box box)
{
    return box.n_frames * count_slices(volume->state, box);
}

static vx_status load(vx_volume *volume, vx_batch *batch, size_t part, unsigned char *scratch)
{
    const vx_pages *p = volume->state;
    const vx_box box = batch->box;
    uint64_t f = part / count_slices(p, box), n = plane_voxels(p);
    uint64_t z = box.voxel / n + part % count_slices(p, box), first = vx_max(box.voxel, z * n);
    vx_pixel_run s = {p->start + (box.frame + f) * p->frame_stride + z * p->slice_stride,
                      first - z * n, vx_min(box.voxel + box.n_voxels - z * n, n),
                      batch->buffer + f * batch->stride +
                          (first - box.voxel) * vx_type_size(volume->encoding.type)};
    return vx_pages_read(p, s, scratch);
}

static void close_pages(vx_volume *volume)
{
    vx_file_close(&((vx_pages *)volume->state)->file);
}

static const vx_reader page_reader = {count_parts, load, NULL, NULL, close_pages, NULL};

void vx_pages_attach(vx_volume *volume, vx_pages *pages)
{
    volume->state = pages;
    volume->reader = &page_reader;
    volume->directories = pages->directories;
    volume->n_pages = pages->n_pages;
    volume->encoding.swapped &= pages->contiguous; /* libtiff swaps what it reads */
    volume->scratch_bytes = vx_pages_scratch(pages);
    volume->grain.period = plane_voxels(pages);
    volume->grain.voxels = vx_page_grain(&pages->first);
    snprintf(volume->layout, sizeof volume->layout, "%s page%s, %s",
             vx_grouped(pages->n_pages).text, pages->n_pages == 1 ? "" : "s",
             vx_page_compression(&pages->first).text);
}
