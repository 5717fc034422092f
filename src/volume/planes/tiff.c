/* Planes that are pages of TIFF files. A file is open only while one piece is read from it. */
#include "volume/formats/tiff.h"
#include "volume/planes/storage.h"
#include "volume/units.h"

enum {
    HEADER_BYTES = 16384, /* that may lie between a directory and its samples */
    N_LAST_FILES = 64     /* that a program may have been writing when it stopped */
};

typedef struct {
    vx_page first;
    uint64_t sample; /* of a page that has several */
    uint64_t lead;   /* from the first page's directory to its samples, if it is plain */
} common;

/* ---- Finding the pages ---- */

static vx_status walk_to_each(const vx_tiff_file *tiff, vx_plane *planes, const vx_plane *end)
{
    vx_page_walk walk = {0};
    for (vx_plane *p = planes; p < end; p++) {
        while (!walk.ended && walk.n_pages <= p->address.page)
            VX_TRY(vx_page_walk_next_whole(tiff, &walk));
        p->lost = walk.ended;
        p->address.offset = walk.page.offset;
    }
    return VOXCLUST_OK;
}

/* A file that gives only its first page is left unopened, unless it is one of the last. */
static vx_status find_pages(vx_plane_map *map)
{
    vx_vector_sort(&map->planes, vx_plane_by_page);
    const vx_plane *last = vx_plane_at(map, map->planes.count);
    for (vx_plane *begin = vx_plane_at(map, 0), *end = begin; begin < last; begin = end) {
        while (end < last && end->address.source == begin->address.source)
            end++;
        bool late = last - end < N_LAST_FILES;
        if (begin->lost || end[-1].address.offset != 0 || (end[-1].address.page == 0 && !late))
            continue;
        vx_tiff_file tiff;
        vx_path path;
        vx_source_path(&map->sources, begin->address.source, &path);
        vx_status status = vx_tiff_file_open(map->volume->ctx, path.text, &tiff);
        if (status == VOXCLUST_OK)
            status = walk_to_each(&tiff, begin, end);
        vx_file_close(&tiff.file);
        VX_TRY(status);
    }
    return VOXCLUST_OK;
}

/* What the layout does not know of sizes and times may be in the description. */
static void take_scale(vx_plane_map *map, vx_tiff_description *stack)
{
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        if (map->steps[a] == 0 && vx_length_convert(&stack->steps[a], stack->units[a].text, "um"))
            map->steps[a] = stack->steps[a];
    if (map->interval == 0 && vx_time_to_seconds(&stack->interval, stack->time_unit.text))
        map->interval = stack->interval;
}

static vx_status examine(vx_plane_map *map, const vx_tiff_file *tiff, vx_address address,
                         vx_plane_form *form, common *c)
{
    vx_volume *volume = map->volume;
    uint64_t directory = address.offset ? address.offset : tiff->first;
    vx_tiff_description stack;
    vx_pages pages = vx_pages_in(tiff);
    pages.directories = &directory;
    pages.n_before = address.page;
    VX_TRY(vx_tiff_read_first(&pages, &stack));
    const vx_page *page = &pages.first;
    VX_TRY(vx_tiff_type(volume, &page->form));
    vx_tiff_calibrate(volume, &stack);
    take_scale(map, &stack);
    *c = (common){.first = *page, .lead = page->offset > directory ? page->offset - directory : 0};
    *form = (vx_plane_form){page->form.width,
                            page->form.height,
                            vx_page_grain(page),
                            vx_pages_scratch(&pages),
                            vx_page_compression(page),
                            c,
                            NULL};
    if (page->form.n_samples > 1 && volume->channel.count > 1)
        return VX_BAD_INPUT(volume->ctx, "%s has several channels, each with several colours",
                            volume->name);
    if (volume->channel.count > 1)
        return VOXCLUST_OK;
    return vx_volume_channel(volume, page->form.n_samples, &c->sample);
}

static vx_status locate(vx_plane_map *map, vx_plane_form *form)
{
    VX_TRY(find_pages(map));
    size_t first = 0;
    while (first < map->planes.count && vx_plane_at(map, first)->lost)
        first++;
    common *c = VX_NEW(&map->volume->arena, common, 1);
    if (!c || first == map->planes.count)
        return map->volume->arena.status;
    vx_address address = vx_plane_at(map, first)->address;
    vx_tiff_file tiff;
    vx_path path;
    vx_source_path(&map->sources, address.source, &path);
    vx_status status = vx_tiff_file_open(map->volume->ctx, path.text, &tiff);
    if (status == VOXCLUST_OK)
        status = examine(map, &tiff, address, form, c);
    vx_file_close(&tiff.file);
    return status;
}

/* ---- Reading ---- */

static void swap_bytes(unsigned char *samples, uint64_t n, uint64_t size)
{
    if (size == 2)
        TIFFSwabArrayOfShort((uint16_t *)(void *)samples, (tmsize_t)n);
    else if (size == 4)
        TIFFSwabArrayOfLong((uint32_t *)(void *)samples, (tmsize_t)n);
    else if (size == 8)
        TIFFSwabArrayOfLong8((uint64_t *)(void *)samples, (tmsize_t)n);
}

/* Whatever is not a plain page like the first is left to libtiff, which also tells what is wrong.
 */
static vx_status read_page(const vx_tiff_file *tiff, const common *c, const vx_plane_piece *piece,
                           unsigned char *scratch)
{
    const vx_page_form *form = &c->first.form;
    uint64_t at = piece->address.offset ? piece->address.offset : tiff->first, samples = 0;
    vx_directory directory;
    bool whole;
    VX_TRY(vx_directory_read(tiff, at, &directory, &whole));
    if (whole && !directory.encoded && memcmp(&directory.form, form, sizeof *form) == 0)
        VX_TRY(vx_directory_locate(tiff, &directory, &samples, &whole));
    vx_pages pages = vx_pages_in(tiff);
    pages.directories = &at;
    pages.n_before = piece->address.page;
    pages.first = c->first;
    pages.first.offset = samples;
    pages.contiguous = samples != 0;
    pages.sample = form->separate ? 0 : c->sample;
    vx_pixel_run run = {form->separate ? c->sample : 0, piece->begin, piece->end, piece->out};
    VX_TRY(vx_pages_read(&pages, run, scratch));
    if (pages.contiguous && tiff->big_endian != VX_BIG_ENDIAN)
        swap_bytes(piece->out, piece->end - piece->begin, form->bits / 8);
    return VOXCLUST_OK;
}

static vx_status read_piece(vx_context *ctx, const vx_plane_form *form, const vx_plane_piece *piece,
                            unsigned char *scratch)
{
    vx_tiff_file tiff;
    vx_status status = vx_tiff_file_open(ctx, piece->path, &tiff);
    if (status == VOXCLUST_OK)
        status = read_page(&tiff, form->state, piece, scratch);
    vx_file_close(&tiff.file);
    return status;
}

/* Where the samples lie is not known before the directory is read, but the first page is a guide.
 */
static void advise(const vx_plane_form *form, const vx_plane_piece *piece)
{
    const common *c = form->state;
    uint64_t plane_bytes = vx_plane_bytes(&c->first.form);
    uint64_t size = plane_bytes / (form->width * form->height), at = piece->address.offset;
    if (piece->source->size < 2 * plane_bytes + HEADER_BYTES && piece->begin == 0)
        vx_file_prefetch(piece->path, 0, piece->source->size);
    else if (c->lead > 0 && at > 0)
        vx_file_prefetch(piece->path, at + piece->begin * size,
                         (piece->end - piece->begin) * size + vx_min(c->lead, HEADER_BYTES));
}

const vx_storage vx_tiff_storage = {"TIFF", locate, read_piece, advise, NULL};
