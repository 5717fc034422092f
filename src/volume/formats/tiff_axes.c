#include "volume/formats/tiff_axes.h"

#include <inttypes.h>
#include <string.h>

typedef struct {
    vx_volume *volume;
    vx_pages *pages;
    vx_tiff_description stack; /* once checked, its array has only the axes across planes */
    uint64_t n_planes;
} reading;

static bool take_last(vx_array *array, uint64_t length)
{
    while (array->rank > 0 && array->lengths[array->rank - 1] == 1 && length > 1)
        array->letters[--array->rank] = '\0';
    if (array->rank == 0 || array->lengths[array->rank - 1] != length)
        return false;
    array->letters[--array->rank] = '\0';
    return true;
}

static vx_array with_axis(const vx_array *rest, size_t place, char letter, uint64_t length)
{
    vx_array array = {0};
    for (size_t a = 0; a <= rest->rank; a++) {
        if (a == place)
            vx_array_add(&array, letter, length);
        if (a < rest->rank)
            vx_array_add(&array, rest->letters[a], rest->lengths[a]);
    }
    return array;
}

static vx_array without_axis(const vx_array *whole, size_t place)
{
    vx_array array = {0};
    for (size_t a = 0; a < whole->rank; a++)
        if (a != place)
            vx_array_add(&array, whole->letters[a], whole->lengths[a]);
    return array;
}

/* Holds the description against the pages, and falls back on the pages alone. */
static vx_status check_description(reading *r)
{
    const vx_page_form *form = &r->pages->first.form;
    vx_array *array = &r->stack.array;
    uint64_t per_page = form->separate ? form->n_samples : 1;
    bool sound = r->stack.dialect != VX_UNDESCRIBED;
    if (r->stack.dialect == VX_SHAPED)
        sound = (form->n_samples == per_page || take_last(array, form->n_samples)) &&
                take_last(array, form->width) && take_last(array, form->height);
    else if (r->stack.dialect == VX_IMAGEJ && form->separate)
        vx_array_add(array, 'c', per_page);
    uint64_t stated = vx_array_count(array);
    r->n_planes = r->pages->n_pages * per_page;

    /* Past 4 GB, ImageJ writes one directory and then all the planes. Microscopes go on in other
     * files, and describe the whole in each. */
    bool continued = r->stack.dialect == VX_OME ||
                     (r->volume->options.role == VX_MEMBER && r->pages->n_pages > 1);
    if (sound && stated > r->n_planes && !continued) {
        if (r->pages->n_pages > 1 || !r->pages->first.offset)
            return VX_BAD_INPUT(r->volume->ctx, "%s is truncated: it has %s of its %s planes",
                                r->volume->name, vx_grouped(r->n_planes).text,
                                vx_grouped(stated).text);
        r->n_planes = stated;
    }
    bool appended = sound && stated < r->n_planes && r->stack.dialect == VX_SHAPED;
    bool starts_with_time =
        array->letters[0] == 't' || (array->letters[0] == '?' && array->rank > 1);
    if (appended && starts_with_time && r->n_planes % (stated / array->lengths[0]) == 0) {
        array->lengths[0] = r->n_planes / (stated / array->lengths[0]);
    } else if (appended && r->n_planes % stated == 0) { /* a frame at a time */
        *array = with_axis(array, 0, '?', r->n_planes / stated);
    } else if (!sound || stated != r->n_planes) {
        *array = (vx_array){0};
        if (r->pages->n_pages > 1)
            vx_array_add(array, '?', r->pages->n_pages);
        if (form->separate)
            vx_array_add(array, 'c', per_page);
    }
    return VOXCLUST_OK;
}

/* The axes of --axes, less the page's own. With --slices alone they are time and slices, in the
 * file's order if it has both. */
static vx_status axes_asked_for(const reading *r, vx_array *asked)
{
    const vx_input_options *o = &r->volume->options;
    size_t time = vx_array_find(&r->stack.array, 't');
    bool time_inside = time != SIZE_MAX && vx_array_find(&r->stack.array, 'z') < time;
    const char *usual = time_inside ? "ztyx" : "tzyx";
    VX_TRY(vx_axes_parse(r->volume->ctx, o->axes ? o->axes : usual, asked));
    const char *page = strstr(asked->letters, "yx");
    if (!page || (page[2] != '\0' && strcmp(page + 2, "c") != 0))
        return VX_BAD_USAGE(r->volume->ctx,
                            "for a TIFF, --axes must end with yx, the axes of a page");
    asked->rank = (size_t)(page - asked->letters);
    asked->letters[asked->rank] = '\0';
    size_t z = vx_array_find(asked, 'z');
    if (o->slices && z == SIZE_MAX)
        return VX_BAD_USAGE(r->volume->ctx, "--slices needs a z in --axes");
    if (o->slices)
        asked->lengths[z] = o->slices;
    return VOXCLUST_OK;
}

/* Unless it is told otherwise, tifffile calls the last axis of any ImageJ stack channels. So
 * options that account for that axis in another way, and choose no channel, are believed. */
static bool renames_channels(const reading *r, const vx_array *asked)
{
    const vx_input_options *o = &r->volume->options;
    const vx_array *stated = &r->stack.array;
    if (!o->axes || o->channel || strpbrk(o->axes, "cC") || asked->rank == 0)
        return false;
    bool fits = asked->rank == stated->rank;
    for (size_t a = 0; a < asked->rank && fits; a++)
        fits = asked->lengths[a] == 0 || asked->lengths[a] == stated->lengths[a];
    return fits || stated->rank == 1;
}

/* The length of the file's axis with the same letter, or else of the one in the same place. */
static vx_status take_length(const reading *r, const vx_array *stated, vx_array *asked, size_t a)
{
    size_t named = vx_array_find(stated, asked->letters[a]);
    size_t placed = stated->rank == asked->rank ? a : named;
    if (placed == SIZE_MAX)
        return VX_BAD_INPUT(r->volume->ctx, "%s does not say how long its axis %c is; give %s",
                            r->volume->name, asked->letters[a],
                            asked->letters[a] == 'z' ? "--slices"
                                                     : "the length in --axes, as in tzc2yx");
    if (named != SIZE_MAX && stated->lengths[named] != stated->lengths[placed])
        return VX_BAD_INPUT(r->volume->ctx,
                            "%s has its axes in another order than --axes, so %c could be %s or "
                            "%s long; give the length after the letter",
                            r->volume->name, asked->letters[a],
                            vx_grouped(stated->lengths[named]).text,
                            vx_grouped(stated->lengths[placed]).text);
    asked->lengths[a] = stated->lengths[placed];
    return VOXCLUST_OK;
}

/* A wrong --slices and a recording that stopped look alike, so the user must say which it is. */
static vx_status refuse_spare_planes(const reading *r, const vx_array *asked, uint64_t n_each)
{
    char axes[VX_MAX_RANK * 24] = "";
    for (size_t a = 0; a < asked->rank; a++)
        vx_append(axes, sizeof axes, "%c%" PRIu64, asked->letters[a],
                  a == 0 ? r->n_planes / n_each : asked->lengths[a]);
    return VX_BAD_INPUT(r->volume->ctx,
                        "%s has %s planes, which is not a multiple of %s; check --slices and "
                        "--axes, or if it stopped in mid volume give --axes %syx",
                        r->volume->name, vx_grouped(r->n_planes).text, vx_grouped(n_each).text,
                        axes);
}

/* A length that the options leave open comes from the file, and the first such from the count.
 * Neither array includes the `n_channels`. */
static vx_status fill_lengths(const reading *r, const vx_array *stated, uint64_t n_channels,
                              vx_array *asked)
{
    uint64_t *open = NULL;
    for (size_t a = 0; a < asked->rank; a++) {
        if (asked->lengths[a] == 0 && open)
            VX_TRY(take_length(r, stated, asked, a));
        else if (asked->lengths[a] == 0)
            open = &asked->lengths[a];
    }
    uint64_t known = vx_mul(vx_array_count(asked), n_channels);
    if (open == asked->lengths && asked->letters[0] == 't' && r->n_planes % known != 0 &&
        r->n_planes > known && n_channels == 1 && r->volume->options.role == VX_RECORDING)
        return refuse_spare_planes(r, asked, known);
    if (open ? r->n_planes % known != 0 : r->n_planes != known)
        return VX_BAD_INPUT(r->volume->ctx,
                            "%s has %s planes, which is not %s%s; check --slices and --axes",
                            r->volume->name, vx_grouped(r->n_planes).text,
                            open ? "a multiple of " : "", vx_grouped(known).text);
    if (open)
        *open = r->n_planes / known;
    return VOXCLUST_OK;
}

static uint64_t count_from(const vx_array *array, size_t first)
{
    uint64_t count = 1;
    for (size_t a = first; a < array->rank; a++)
        count = vx_mul(count, array->lengths[a]);
    return count;
}

/* The place among the axes asked for at which channels are as far apart as the file says. */
static vx_status place_channels(const reading *r, size_t c, const vx_array *asked, size_t *place)
{
    uint64_t run = r->stack.array.lengths[c] > 1 ? count_from(&r->stack.array, c + 1) : 1;
    for (*place = 0; *place <= asked->rank; ++*place)
        if (count_from(asked, *place) == run)
            return VOXCLUST_OK;
    return VX_BAD_INPUT(r->volume->ctx,
                        "%s changes channel every %s planes, which does not fit --slices or "
                        "--axes; if it is wrong, give c its place in --axes",
                        r->volume->name, vx_grouped(run).text);
}

/* The file's channels, which are its axis `c`, stay as they are in all that --axes leaves out. */
static vx_status keep_channels(const reading *r, size_t c, vx_array *asked)
{
    size_t place = vx_array_find(asked, 'c');
    bool counted = place != SIZE_MAX && asked->lengths[place] != 0;
    uint64_t n_channels = counted ? asked->lengths[place] : r->stack.array.lengths[c];
    vx_array stated = without_axis(&r->stack.array, c), rest = without_axis(asked, place);
    VX_TRY(fill_lengths(r, &stated, n_channels, &rest));
    if (place == SIZE_MAX)
        VX_TRY(place_channels(r, c, &rest, &place));
    *asked = with_axis(&rest, place, 'c', n_channels);
    return VOXCLUST_OK;
}

static vx_status obey_options(reading *r)
{
    vx_array *stated = &r->stack.array, asked;
    VX_TRY(axes_asked_for(r, &asked));
    size_t c = vx_array_find(stated, 'c');
    if (c != SIZE_MAX && renames_channels(r, &asked)) {
        if (stated->lengths[c] > 1)
            vx_warn(r->volume->ctx,
                    "--axes takes the %s channels of %s for frames or slices; if they are "
                    "channels, choose one with --channel",
                    vx_grouped(stated->lengths[c]).text, r->volume->name);
        memset(stated->letters, '?', stated->rank);
        r->stack.n_channels = stated->lengths[c] > 1 ? 0 : r->stack.n_channels;
        c = SIZE_MAX;
    }
    VX_TRY(c == SIZE_MAX ? fill_lengths(r, stated, 1, &asked) : keep_channels(r, c, &asked));
    *stated = asked;
    return VOXCLUST_OK;
}

/* However its description came to be set aside, a file may hold one of the channels that it speaks
 * of, or all. `array` is how it is going to be read. */
static vx_status warn_of_lost_channels(const reading *r, const vx_array *array)
{
    vx_volume *volume = r->volume;
    const char *axes = volume->options.axes;
    size_t c = vx_array_find(array, 'c');
    bool kept = c != SIZE_MAX && array->lengths[c] >= r->stack.n_channels;
    bool alone = r->n_planes == 1 && volume->options.role != VX_MEMBER;
    if (r->stack.n_channels <= 1 || kept || alone || (axes && strpbrk(axes, "cC")))
        return VOXCLUST_OK;
    char doubt[VX_MESSAGE_SIZE] = "";
    vx_append(doubt, sizeof doubt,
              "%s describes %s channels but that does not match its pages, so all are taken as one "
              "channel; if it holds several, give them in --axes, as in tc2yx",
              volume->name, vx_grouped(r->stack.n_channels).text);
    vx_warn(volume->ctx, "%s", doubt);
    volume->doubt = vx_strdup(&volume->arena, doubt);
    return volume->arena.status;
}

static vx_status assign_axes(reading *r)
{
    vx_volume *volume = r->volume;
    vx_pages *p = r->pages;
    VX_TRY(check_description(r));
    if (volume->options.axes || volume->options.slices)
        VX_TRY(obey_options(r));
    vx_array array = r->stack.array;
    size_t rank = array.rank;
    bool interleaved = p->first.form.n_samples > 1 && !p->first.form.separate;
    vx_array_add(&array, 'y', p->first.form.height);
    vx_array_add(&array, 'x', p->first.form.width);
    if (interleaved)
        vx_array_add(&array, 'c', p->first.form.n_samples);
    /* Pages that have no name are frames, or slices where each file is a frame. */
    if (strcmp(r->stack.array.letters, "?c") == 0)
        array.letters[0] =
            volume->options.role == VX_RECORDING || volume->options.role == VX_SLICE ? 't' : 'z';
    vx_picks picks;
    const char *advice =
        volume->options.role == VX_RECORDING && rank == 1
            ? "--slices gives the planes in a frame, and --axes tyx says that there is one"
            : "--axes or --slices settles it";
    VX_TRY(vx_axes_name(volume, &array, advice));
    VX_TRY(warn_of_lost_channels(r, &array));
    VX_TRY(vx_axes_apply(volume, &array, &picks));
    if (volume->timeless && volume->geometry.n_axes == VX_SPACE_AXES)
        volume->timeless = "it has no time axis: it calls its pages slices; if they are frames, "
                           "give --axes tyx or --slices";
    volume->n_outer = 0;
    volume->inner = volume->n_voxels;
    p->sample = interleaved ? picks.channel : 0;
    uint64_t stride = 1;
    for (size_t a = rank; a-- > 0; stride *= array.lengths[a]) {
        p->frame_stride = array.letters[a] == 't' ? stride : p->frame_stride;
        p->slice_stride = array.letters[a] == 'z' ? stride : p->slice_stride;
        p->start = array.letters[a] == 'c' ? stride * picks.channel : p->start;
    }
    if (strncmp(array.letters + rank, "yx", 2) != 0)
        return VX_BAD_INPUT(volume->ctx, "the axes of %s make no sense; give --axes", volume->name);
    return VOXCLUST_OK;
}

vx_status vx_tiff_axes_assign(vx_volume *volume, const vx_tiff_description *stack, vx_pages *pages,
                              uint64_t *n_planes)
{
    reading r = {.volume = volume, .pages = pages, .stack = *stack};
    VX_TRY(assign_axes(&r));
    *n_planes = r.n_planes;
    return VOXCLUST_OK;
}
