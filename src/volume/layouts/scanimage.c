/* ScanImage. Its pages run through channels, repeats, depths and flyback, and go on from one file
 * to the next in mid volume. Each page has the number of its scan, which shows where scans are
 * missing and where a new acquisition starts at the top. */
#include <math.h>

#include "volume/layouts/fields.h"
#include "volume/layouts/scanimage_header.h"
#include "volume/layouts/settings.h"
#include "volume/layouts/table.h"

enum { TEXT_BYTES = 1024, COUNTER_DIGITS = 5 };

/* From the description of a page; NaN where it says nothing. */
typedef struct {
    double number, acquisition, number_within, seconds;
} page_label;

typedef struct {
    vx_plane_map *map;
    vx_scanimage_header header;
    uint64_t period;  /* scans in a volume, with its flyback */
    bool is_numbered; /* the pages' numbers can be believed */
    double stride;    /* of the numbers from scan to scan */

    uint64_t n_pages, scan, channel;
    page_label last;
    double shift, step; /* of the times, and from the last scan but one to the last */
} reading;

static vx_status read_label(const vx_tiff_file *tiff, const vx_directory *page, page_label *label)
{
    char text[TEXT_BYTES];
    VX_TRY(vx_tag_text(tiff, page->description, text, sizeof text));
    *label = (page_label){
        fmax(vx_setting_number(text, "frameNumbers"), vx_setting_number(text, "Frame Number")),
        vx_setting_number(text, "acquisitionNumbers"),
        vx_setting_number(text, "frameNumberAcquisition"),
        fmax(vx_setting_number(text, "frameTimestamps_sec"),
             vx_setting_number(text, "Frame Timestamp(s)"))};
    return VOXCLUST_OK;
}

/* The pages with the first one's number are its channels, whatever the header says. */
static vx_status examine_numbers(reading *r, const vx_tiff_file *tiff)
{
    vx_scanimage_header *h = &r->header;
    vx_page_walk walk = {0};
    page_label first = {0}, label = {0};
    do {
        VX_TRY(vx_page_walk_next(tiff, &walk));
        if (!walk.ended)
            VX_TRY(read_label(tiff, &walk.page, &label));
        first = walk.n_pages == 1 ? label : first;
    } while (!walk.ended && label.number == first.number && walk.n_pages <= VX_COUNT(h->channels));
    r->is_numbered = label.number > first.number ||
                     (label.number == first.number && walk.ended && walk.n_pages == h->n_channels);
    r->stride = label.number == first.number + 1 ? 1 : (double)h->n_averaged;
    if (label.number > first.number && walk.n_pages - 1 != h->n_channels) {
        h->n_channels = walk.n_pages - 1;
        for (uint64_t c = 0; c < h->n_channels; c++)
            h->channels[c] = c;
    }
    return VOXCLUST_OK;
}

static uint64_t count_strides(const reading *r, double difference)
{
    return vx_as_count(difference / r->stride);
}

static void next_scan(reading *r, page_label label)
{
    const page_label *last = &r->last;
    bool anew = label.number < last->number || (label.number == last->number && r->is_numbered) ||
                (r->header.is_fast && label.acquisition > last->acquisition);
    if (r->n_pages == 0 && r->is_numbered)
        r->scan = count_strides(r, (r->header.is_fast ? fmin(label.number_within, label.number)
                                                      : label.number) -
                                       1) %
                  r->period;
    else if (r->n_pages > 0 && r->is_numbered && anew)
        r->scan = vx_round_up(r->scan + 1, r->period);
    else if (r->n_pages > 0)
        r->scan += r->is_numbered ? vx_max(count_strides(r, label.number - last->number), 1) : 1;
    if (r->n_pages > 0 && label.seconds <= last->seconds) /* the clock has started again */
        r->shift +=
            last->seconds - label.seconds + (r->step > 0 ? r->step : r->header.scan_seconds);
    else if (r->n_pages > 0)
        r->step = label.seconds - last->seconds;
    r->last = label;
    r->channel = 0;
}

static vx_status add_page(reading *r, const vx_tiff_file *tiff, vx_address address,
                          const vx_directory *page)
{
    const vx_scanimage_header *h = &r->header;
    page_label label;
    VX_TRY(read_label(tiff, page, &label));
    if (r->n_pages == 0 || ++r->channel == h->n_channels ||
        (r->is_numbered && label.number > r->last.number))
        next_scan(r, label);
    r->n_pages++;
    uint64_t within = r->scan % r->period;
    vx_coordinates at = {.time = r->scan / r->period,
                         .depth = within / h->n_repeats,
                         .channel = h->channels[r->channel],
                         .repeat = within % h->n_repeats};
    return at.depth < h->n_depths
               ? vx_plane_map_add(r->map, address, at,
                                  r->is_numbered ? label.seconds + r->shift : NAN)
               : VOXCLUST_OK;
}

static vx_status check_header(const reading *r, const vx_tiff_file *tiff, const vx_directory *page,
                              const vx_scanimage_header *first)
{
    vx_scanimage_header own;
    VX_TRY(vx_scanimage_header_read(tiff, page, &own));
    if (own.found && own.n_channels == first->n_channels && own.n_depths == first->n_depths &&
        own.n_repeats == first->n_repeats && own.n_flyback == first->n_flyback &&
        memcmp(own.channels, first->channels, sizeof own.channels) == 0)
        return VOXCLUST_OK;
    return VX_BAD_INPUT(tiff->ctx,
                        "%s was not recorded by ScanImage with the planes and channels of the "
                        "files before it in %s; name the files of one recording",
                        tiff->file.name, r->map->volume->name);
}

static vx_status add_pages(reading *r, const vx_tiff_file *tiff, const vx_scanimage_header *first)
{
    vx_page_walk walk = {0};
    vx_address address = {0};
    VX_TRY(vx_sources_add(&r->map->sources, "", tiff->file.name, &address.source));
    for (;; address.page++) {
        VX_TRY(vx_page_walk_next_whole(tiff, &walk));
        r->map->cut |= walk.cut;
        if (walk.ended)
            return VOXCLUST_OK;
        if (address.page == 0)
            VX_TRY(check_header(r, tiff, &walk.page, first));
        address.offset = walk.page.offset;
        VX_TRY(add_page(r, tiff, address, &walk.page));
    }
}

/* So every channel has the same frames. */
static void drop_unfinished_scan(const reading *r)
{
    bool is_flyback = r->scan % r->period / r->header.n_repeats >= r->header.n_depths;
    if (r->n_pages == 0 || r->channel + 1 == r->header.n_channels || is_flyback)
        return;
    r->map->planes.count -= r->channel + 1;
    r->map->cut = true;
}

/* ---- The files ---- */

/* Where the number of the file starts in stem_00001_00001.tif, or 0 in any other name. */
static size_t find_counter(const char *name)
{
    const char *dot = strrchr(name, '.');
    size_t length = dot ? (size_t)(dot - name) : 0, each = COUNTER_DIGITS + 1;
    for (size_t n = 1; n <= 2; n++)
        if (length < n * each || name[length - n * each] != '_' ||
            strspn(name + length - n * each + 1, "0123456789") != COUNTER_DIGITS)
            return 0;
    return length - COUNTER_DIGITS;
}

/* The first file of an acquisition brings the others with it. */
static vx_status find_files(vx_lead *lead, const vx_input_options *options, vx_names *files)
{
    const char *name = vx_basename(lead->path);
    size_t counter = find_counter(name), n = 0;
    bool widens = lead->files->count == 1 && !options->list && counter > 0 &&
                  strncmp(name + counter, "00001", COUNTER_DIGITS) == 0;
    vx_names all = *lead->files;
    if (widens)
        VX_TRY(vx_listing(&lead->arena, lead->folder.text, "*.tif*", &all));
    const char **paths = VX_NEW(&lead->arena, const char *, all.count);
    for (size_t i = 0; paths && i < all.count; i++) {
        const char *other = vx_basename(all.paths[i]);
        if (widens ? find_counter(other) == counter && strncmp(other, name, counter) == 0
                   : all.paths[i] == lead->path || vx_name_matches(other, "*.tif*"))
            paths[n++] = all.paths[i];
    }
    *files = (vx_names){paths, n};
    return lead->arena.status;
}

/* The path without the numbers that ScanImage adds to the name that the user chose. */
static void cut_counters(const char *path, vx_path *stem)
{
    *stpncpy(stem->text, path, sizeof stem->text - 1) = '\0';
    char *end = strrchr(stem->text, '.');
    for (int n = 0; n < 2 && end && end - stem->text > COUNTER_DIGITS; n++) {
        end -= COUNTER_DIGITS + 1;
        if (*end != '_' || strspn(end + 1, "0123456789") != COUNTER_DIGITS)
            return;
        *end = '\0';
    }
}

/* Files that have been split by channel or by plane keep the header, and are left to their names.
 */
static vx_status check_names(const vx_lead *lead, const vx_names *files, const char *fields,
                             bool *are_one)
{
    const char *other = NULL;
    vx_path first, stem;
    cut_counters(lead->path, &first);
    *are_one = !fields || !strpbrk(fields, "zcp");
    for (size_t i = 0; i < files->count && !fields; i++) {
        cut_counters(files->paths[i], &stem);
        *are_one &= !vx_fields_differ(first.text, stem.text);
        other = strcmp(first.text, stem.text) != 0 ? files->paths[i] : other;
    }
    if (*are_one && other && lead->named_folder)
        return VX_BAD_INPUT(lead->ctx,
                            "%s holds several recordings, such as %s and %s; name one of them, or "
                            "all the files to join them",
                            lead->named_folder, vx_basename(lead->path), vx_basename(other));
    return VOXCLUST_OK;
}

static void describe_header(const reading *r)
{
    const vx_scanimage_header *h = &r->header;
    vx_plane_map *map = r->map;
    map->layout = "ScanImage";
    map->storage = &vx_tiff_storage;
    map->interval = h->scan_seconds * (double)r->period;
    memcpy(map->steps, h->steps, sizeof map->steps);
    for (uint64_t c = 0; c < h->n_channels; c++)
        vx_plane_map_name_channel(map, vx_grouped(h->channels[c] + 1).text);
    if (h->n_flyback > 0)
        vx_volume_leave_out(map->volume, "%s flyback frame%s after each volume",
                            vx_grouped(h->n_flyback).text, h->n_flyback == 1 ? "" : "s");
    if (h->has_regions)
        vx_warn(map->volume->ctx,
                "%s may have several fields, one below the other in each page, which are read as "
                "they lie; --roi picks one",
                map->volume->name);
}

vx_status vx_scanimage_describe(vx_lead *lead, vx_plane_map *map)
{
    vx_scanimage_header first = {0};
    vx_names files;
    bool are_one = false;
    if (lead->is_tiff)
        VX_TRY(vx_scanimage_header_read(&lead->tiff, &lead->first_page, &first));
    if (!first.found)
        return VOXCLUST_OK;
    VX_TRY(find_files(lead, &map->volume->options, &files));
    VX_TRY(check_names(lead, &files, map->volume->options.fields, &are_one));
    if (!are_one)
        return VOXCLUST_OK;
    reading r = {.map = map,
                 .header = first,
                 .period = vx_add(vx_mul(first.n_depths, first.n_repeats), first.n_flyback)};
    VX_TRY(examine_numbers(&r, &lead->tiff));
    describe_header(&r);
    for (size_t i = 0; i < files.count; i++) {
        vx_tiff_file tiff;
        vx_status status = vx_tiff_file_open(lead->ctx, files.paths[i], &tiff);
        if (status == VOXCLUST_OK)
            status = add_pages(&r, &tiff, &first);
        vx_file_close(&tiff.file);
        VX_TRY(status);
    }
    drop_unfinished_scan(&r);
    return VOXCLUST_OK;
}
