#include "volume/readers/directories.h"

#include <errno.h>
#include <string.h>
#include <tiff.h>

#include "volume/stamp.h"

enum { MICROMANAGER_TAG = 51123, MAX_ENTRIES = 65535, BLOCK_BYTES = 1024 };

static uint64_t number(const vx_tiff_file *tiff, const unsigned char *bytes, size_t n)
{
    uint64_t value = 0;
    for (size_t i = 0; i < n; i++)
        value = value << 8 | bytes[tiff->big_endian ? i : n - 1 - i];
    return value;
}

vx_status vx_tiff_file_open(vx_context *ctx, const char *path, vx_tiff_file *tiff)
{
    unsigned char head[16] = {0};
    struct stat info;
    *tiff = (vx_tiff_file){.ctx = ctx, .file = VX_NO_FILE};
    VX_TRY(vx_file_open(ctx, path, &tiff->file, &tiff->size));
    if (fstat(tiff->file.fd, &info) != 0)
        return VX_SYSTEM(ctx, errno, "cannot read %s", path);
    tiff->stamp = vx_stamp_of(&info);
    VX_TRY(vx_file_read(ctx, tiff->file, head, vx_min(sizeof head, tiff->size), 0));
    tiff->big_endian = head[0] == 'M';
    uint64_t version = number(tiff, head + 2, 2);
    tiff->width = version == TIFF_VERSION_BIG ? 8 : 4;
    tiff->first =
        tiff->size < sizeof head ? UINT64_MAX : number(tiff, head + tiff->width, tiff->width);
    if (tiff->size >= sizeof head && version != TIFF_VERSION_BIG && version != TIFF_VERSION_CLASSIC)
        return VX_BAD_INPUT(ctx, "%s is not a TIFF file, as the others are", path);
    return VOXCLUST_OK;
}

uint64_t vx_row_bytes(const vx_page_form *form, uint64_t width)
{
    return vx_div_up(width * (form->separate ? 1 : form->n_samples) * form->bits, 8);
}

uint64_t vx_plane_bytes(const vx_page_form *form)
{
    return vx_mul(vx_row_bytes(form, form->width), form->height);
}

/* ---- Numbers near each other, read a block at a time ---- */

typedef struct {
    const vx_tiff_file *tiff;
    uint64_t begin, end;
    bool whole; /* nothing was asked for beyond the file */
    unsigned char bytes[BLOCK_BYTES];
} window;

static vx_status fetch(window *w, uint64_t offset, size_t n, uint64_t *value)
{
    *value = 0;
    w->whole &= vx_add(offset, n) <= w->tiff->size;
    if (!w->whole)
        return VOXCLUST_OK;
    if (offset < w->begin || offset + n > w->end) {
        w->begin = offset;
        w->end = vx_min(offset + sizeof w->bytes, w->tiff->size);
        VX_TRY(vx_file_read(w->tiff->ctx, w->tiff->file, w->bytes, w->end - offset, offset));
    }
    *value = number(w->tiff, w->bytes + (offset - w->begin), n);
    return VOXCLUST_OK;
}

/* ---- One directory ---- */

static vx_status read_entry(window *w, uint64_t at, uint64_t *tag, vx_tag_values *v)
{
    uint64_t type, width = w->tiff->width;
    *v = (vx_tag_values){.offset = at + 4 + width};
    VX_TRY(fetch(w, at, 2, tag));
    VX_TRY(fetch(w, at + 2, 2, &type));
    VX_TRY(fetch(w, at + 4, width, &v->count));
    v->size = type == TIFF_SHORT ? 2 : type == TIFF_LONG ? 4 : type == TIFF_LONG8 ? 8 : 1;
    if (vx_mul(v->count, v->size) > width)
        VX_TRY(fetch(w, v->offset, width, &v->offset));
    bool for_each_sample = *tag == TIFFTAG_BITSPERSAMPLE || *tag == TIFFTAG_SAMPLEFORMAT;
    return v->count == 1 || for_each_sample ? fetch(w, v->offset, v->size, &v->first) : VOXCLUST_OK;
}

static void take_entry(vx_directory *d, uint64_t tag, vx_tag_values v)
{
    d->encoded |= ((tag == TIFFTAG_COMPRESSION || tag == TIFFTAG_FILLORDER) && v.first != 1) ||
                  tag == TIFFTAG_TILEWIDTH;
    if (tag == TIFFTAG_SUBFILETYPE)
        d->reduced = v.first & FILETYPE_REDUCEDIMAGE;
    else if (tag == TIFFTAG_IMAGEWIDTH)
        d->form.width = (uint32_t)v.first;
    else if (tag == TIFFTAG_IMAGELENGTH)
        d->form.height = (uint32_t)v.first;
    else if (tag == TIFFTAG_BITSPERSAMPLE)
        d->form.bits = (uint16_t)v.first;
    else if (tag == TIFFTAG_SAMPLEFORMAT)
        d->form.sample_format = (uint16_t)v.first;
    else if (tag == TIFFTAG_SAMPLESPERPIXEL)
        d->form.n_samples = (uint16_t)v.first;
    else if (tag == TIFFTAG_PLANARCONFIG)
        d->form.separate = v.first == PLANARCONFIG_SEPARATE;
    else if (tag == TIFFTAG_STRIPOFFSETS || tag == TIFFTAG_TILEOFFSETS)
        d->starts = v;
    else if (tag == TIFFTAG_STRIPBYTECOUNTS || tag == TIFFTAG_TILEBYTECOUNTS)
        d->lengths = v;
    else if (tag == TIFFTAG_IMAGEDESCRIPTION && d->description.count == 0)
        d->description = v;
    else if (tag == TIFFTAG_SOFTWARE)
        d->software = v;
    else if (tag == MICROMANAGER_TAG)
        d->micromanager = v;
}

vx_status vx_directory_read(const vx_tiff_file *tiff, uint64_t offset, vx_directory *directory,
                            bool *whole)
{
    window w = {.tiff = tiff, .whole = true};
    uint64_t lead = tiff->width == 8 ? 8 : 2, entry_bytes = 4 + 2 * tiff->width, n_entries, tag;
    *directory = (vx_directory){
        .offset = offset, .form = {.bits = 1, .sample_format = SAMPLEFORMAT_UINT, .n_samples = 1}};
    VX_TRY(fetch(&w, offset, lead, &n_entries));
    w.whole &= n_entries <= MAX_ENTRIES;
    for (uint64_t e = 0; e < n_entries && w.whole; e++) {
        vx_tag_values values;
        VX_TRY(read_entry(&w, offset + lead + e * entry_bytes, &tag, &values));
        take_entry(directory, tag, values);
    }
    VX_TRY(fetch(&w, offset + lead + n_entries * entry_bytes, tiff->width, &directory->next));
    directory->form.separate &= directory->form.n_samples > 1;
    *whole = w.whole;
    return VOXCLUST_OK;
}

static vx_status value_at(window *w, const vx_tag_values *v, uint64_t i, uint64_t *value)
{
    *value = v->first;
    return v->count == 1 ? VOXCLUST_OK : fetch(w, vx_add(v->offset, i * v->size), v->size, value);
}

vx_status vx_directory_locate(const vx_tiff_file *tiff, const vx_directory *directory,
                              uint64_t *offset, bool *whole)
{
    const vx_page_form *form = &directory->form;
    window starts = {.tiff = tiff, .whole = true}, lengths = starts;
    uint64_t n = vx_min(directory->starts.count, directory->lengths.count), begin = 0, end = 0;
    bool plain = !directory->encoded && form->bits % 8 == 0;
    *whole = directory->starts.count > 0;
    for (uint64_t i = 0, start, length; i < n && *whole; i++) {
        VX_TRY(value_at(&starts, &directory->starts, i, &start));
        VX_TRY(value_at(&lengths, &directory->lengths, i, &length));
        begin = i == 0 ? start : begin;
        plain &= i == 0 || start == end;
        end = vx_add(start, length);
        *whole = starts.whole && lengths.whole && end <= tiff->size;
    }
    uint64_t bytes = vx_mul(vx_plane_bytes(form), form->separate ? form->n_samples : 1);
    *offset = *whole && plain && end - begin == bytes ? begin : 0;
    return VOXCLUST_OK;
}

vx_status vx_tag_text(const vx_tiff_file *tiff, vx_tag_values values, char *text, size_t size)
{
    uint64_t left = tiff->size - vx_min(values.offset, tiff->size);
    size_t n = vx_min(vx_min(values.count, left), size - 1);
    text[n] = '\0';
    return n > 0 ? vx_file_read(tiff->ctx, tiff->file, text, n, values.offset) : VOXCLUST_OK;
}

/* ---- The chain ---- */

/* Brent's method finds a loop. */
vx_status vx_page_walk_next(const vx_tiff_file *tiff, vx_page_walk *walk)
{
    do {
        uint64_t offset = walk->n_steps++ == 0 ? tiff->first : walk->page.next;
        bool whole = true;
        if (offset != 0 && offset == walk->mark)
            return VX_BAD_INPUT(tiff->ctx, "%s is damaged: its pages form a loop", tiff->file.name);
        walk->mark = walk->n_steps & (walk->n_steps - 1) ? walk->mark : offset;
        VX_TRY(vx_poll(tiff->ctx));
        if (offset != 0)
            VX_TRY(vx_directory_read(tiff, offset, &walk->page, &whole));
        walk->cut = !whole;
        walk->ended = offset == 0 || !whole;
    } while (!walk->ended && walk->page.reduced);
    walk->n_pages += !walk->ended;
    return VOXCLUST_OK;
}

vx_status vx_page_walk_next_whole(const vx_tiff_file *tiff, vx_page_walk *walk)
{
    uint64_t offset;
    bool whole = true;
    VX_TRY(vx_page_walk_next(tiff, walk));
    if (!walk->ended)
        VX_TRY(vx_directory_locate(tiff, &walk->page, &offset, &whole));
    if (!whole) {
        walk->ended = walk->cut = true;
        walk->n_pages--;
    }
    return VOXCLUST_OK;
}
