#include "volume/layouts/pages.h"

#include <math.h>

#include "volume/formats/tiff.h"

typedef struct {
    bool is_tiff, is_lone; /* it has one page */
    vx_directory page;
    vx_tiff_description stack;
} first_file;

static vx_status look_at(vx_context *ctx, const char *path, first_file *first)
{
    vx_lead lead;
    *first = (first_file){0};
    if (vx_is_folder(path))
        return VOXCLUST_OK;
    vx_status status = vx_lead_open(ctx, path, &lead);
    *first = (first_file){.is_tiff = lead.is_tiff, .page = lead.first_page};
    if (status == VOXCLUST_OK && lead.is_tiff) {
        vx_pages pages = vx_pages_in(&lead.tiff);
        pages.directories = &lead.tiff.first;
        status = vx_tiff_read_first(&pages, &first->stack);
        /* ImageJ may put a whole stack behind one directory. */
        first->is_lone = lead.first_page.next == 0 &&
                         (first->stack.dialect != VX_IMAGEJ || first->stack.array.rank == 0);
    }
    vx_lead_close(&lead);
    return status;
}

/* The axes across pages that a description gives a length. */
static size_t count_long_axes(const vx_tiff_description *stack)
{
    size_t n = 0, within = stack->dialect == VX_SHAPED ? 2 : 0;
    for (size_t a = 0; a + within < stack->array.rank; a++)
        n += stack->array.lengths[a] > 1;
    return n;
}

vx_status vx_pages_kind(const vx_volume *volume, const char *path, vx_page_kind *kind)
{
    first_file first;
    VX_TRY(look_at(volume->ctx, path, &first));
    bool simple = count_long_axes(&first.stack) <= 1 && first.stack.n_channels <= 1;
    const char *axes = volume->options.axes;
    bool plain = first.is_tiff && (first.is_lone || (first.page.next != 0 && simple)) &&
                 (!axes || !strpbrk(axes, "cC"));
    bool has_slices = !first.is_lone && vx_array_find(&first.stack.array, 'z') != SIZE_MAX;
    *kind = !plain ? VX_PAGES_ARE_OTHER : has_slices ? VX_PAGES_ARE_SLICES : VX_PAGES_ARE_FRAMES;
    return VOXCLUST_OK;
}

vx_status vx_page_counter_add(vx_page_counter *counter, vx_plane_map *map, const char *path,
                              uint32_t *source, uint64_t *n_pages)
{
    VX_TRY(vx_sources_add(&map->sources, "", path, source));
    const vx_source *file = vx_source_at(&map->sources, *source);
    uint64_t size = file->size;
    if (!counter->started || file->stamp == 0) { /* which tells of one that is not there */
        first_file first;
        VX_TRY(look_at(map->volume->ctx, path, &first));
        counter->started = true;
        counter->lone_size = first.is_lone && !first.page.encoded ? size : 0;
    }
    *n_pages = 1;
    return size == counter->lone_size ? VOXCLUST_OK : vx_count_pages(map, *source, n_pages);
}

/* The axes across pages, if time is the first and all others have a length. */
static vx_status read_order(const vx_volume *volume, vx_array *order, bool *known)
{
    const vx_input_options *o = &volume->options;
    VX_TRY(vx_axes_parse(volume->ctx, o->axes ? o->axes : o->slices ? "tzyx" : "tyx", order));
    size_t z = vx_array_find(order, 'z');
    *known = order->rank > 2 && order->letters[0] == 't' &&
             strcmp(order->letters + order->rank - 2, "yx") == 0 && (z != SIZE_MAX || !o->slices);
    if (*known && o->slices)
        order->lengths[z] = o->slices;
    order->rank -= *known ? 2 : 0;
    for (size_t a = 1; a < order->rank; a++)
        *known &= order->lengths[a] > 0;
    return VOXCLUST_OK;
}

static vx_coordinates place_of(const vx_array *order, uint64_t page)
{
    vx_coordinates at = {0};
    for (size_t a = order->rank; a-- > 1; page /= order->lengths[a])
        *(order->letters[a] == 'z' ? &at.depth : &at.channel) = page % order->lengths[a];
    at.time = page;
    return at;
}

/* A lone file may be longer than --axes says, if only by part of a volume. */
static vx_status add_pages(const vx_names *files, const vx_array *order, uint64_t n_frames,
                           vx_plane_map *map, bool *needed)
{
    vx_page_counter counter = {0};
    uint64_t n_each = vx_array_count(order), n_before = 0;
    for (size_t f = 0; f < files->count; f++) {
        vx_address address = {0};
        uint64_t n_pages;
        VX_TRY(vx_page_counter_add(&counter, map, files->paths[f], &address.source, &n_pages));
        if (map->cut && f + 1 < files->count)
            return VX_BAD_INPUT(map->volume->ctx, "%s is truncated: it lacks some of its pages",
                                files->paths[f]);
        *needed |= n_pages % n_each != 0 && (n_frames == 0 || n_pages / n_each == n_frames);
        for (; address.page < n_pages; address.page++)
            VX_TRY(vx_plane_map_add(map, address, place_of(order, n_before++), NAN));
    }
    *needed |= map->cut && files->count > 1;
    return VOXCLUST_OK;
}

vx_status vx_pages_describe(const vx_names *files, bool lone_pages, vx_plane_map *map)
{
    const vx_input_options *o = &map->volume->options;
    first_file first;
    vx_array order;
    bool known;
    if (o->like || o->shape || o->type || o->dataset || !(o->axes || o->slices || lone_pages))
        return VOXCLUST_OK;
    VX_TRY(look_at(map->volume->ctx, files->paths[0], &first));
    if (!first.is_tiff || first.page.form.separate || (first.page.next == 0 && !first.is_lone))
        return VOXCLUST_OK;
    VX_TRY(read_order(map->volume, &order, &known));
    uint64_t n_frames = order.lengths[0];
    order.lengths[0] = 0;
    bool needed = lone_pages && first.is_lone && files->count > 1;
    bool told =
        (o->axes || o->slices) && (files->count == 1) == (n_frames > 0) &&
        (first.is_lone || first.stack.n_channels <= 1 || vx_array_find(&order, 'c') != SIZE_MAX);
    if (!known || !(needed || told))
        return VOXCLUST_OK;
    VX_TRY(add_pages(files, &order, n_frames, map, &needed));
    map->layout = needed ? "pages in order" : NULL;
    map->storage = &vx_tiff_storage;
    if (needed && files->count > 1 && !o->list && vx_array_count(&order) == 1)
        vx_names_warn_of_gap(map->volume->ctx, files);
    return VOXCLUST_OK;
}
