#include "volume/readers/h5_sources.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "volume/fingerprint.h"
#include "volume/readers/filters.h"
#include "volume/readers/h5_links.h"

enum {
    LOOK_AHEAD = 64, /* past a number that has no source, for one that has */
    SPARE_FILES = 16 /* that the rest of the program has open */
};

static vx_status check_dataset(vx_volume *volume, hid_t dataset, int depth);

/* ---- External storage: raw bytes in a list of files ---- */

static vx_status check_raw_file(vx_volume *volume, hid_t dataset, const char *name, uint64_t end)
{
    const char *prefix = name[0] == '/' ? NULL : getenv("HDF5_EXTFILE_PREFIX");
    vx_path path;
    struct stat info;
    VX_TRY(vx_h5_prefixed(volume->ctx, dataset, prefix ? prefix : "", prefix ? strlen(prefix) : 0,
                          name, &path));
    if (stat(path.text, &info) != 0)
        return VX_BAD_INPUT(
            volume->ctx, "%s keeps data in the file %s, which is missing%s", volume->name,
            path.text,
            name[0] == '/' ? "" : "; if it is in another folder, name that in HDF5_EXTFILE_PREFIX");
    if ((uint64_t)info.st_size < end)
        return VX_BAD_INPUT(
            volume->ctx,
            "%s keeps data in the file %s, which is truncated: it has %s bytes and should have %s",
            volume->name, path.text, vx_grouped((uint64_t)info.st_size).text, vx_grouped(end).text);
    return vx_fingerprint_add_file(volume, path.text);
}

static uint64_t count_samples(hid_t dataset)
{
    hid_t space = H5Dget_space(dataset);
    hssize_t n = H5Sget_simple_extent_npoints(space);
    vx_h5_close(space);
    return n > 0 ? (uint64_t)n : 0;
}

static vx_status check_external(vx_volume *volume, hid_t dataset, hid_t properties)
{
    hid_t type = H5Dget_type(dataset);
    uint64_t left = vx_mul(count_samples(dataset), H5Tget_size(type));
    vx_h5_close(type);
    for (int i = 0, n = H5Pget_external_count(properties); i < n && left > 0; i++) {
        vx_path name = {""};
        off_t offset = 0;
        hsize_t size = 0;
        H5Pget_external(properties, (unsigned)i, sizeof name.text - 1, name.text, &offset, &size);
        size = vx_min(size, left);
        VX_TRY(check_raw_file(volume, dataset, name.text, vx_add((uint64_t)offset, size)));
        left -= size;
    }
    return VOXCLUST_OK;
}

/* ---- Virtual datasets: selections of other datasets ---- */

/* One entry of a virtual dataset. With %b in a name it stands for sources numbered from 0. */
typedef struct {
    vx_volume *volume;
    hid_t dataset, selection; /* the selection is within each source */
    vx_path file_pattern, path_pattern;
    int depth;
    /* The source that was last looked for. */
    vx_path file, path;
    bool numbered, file_found;
} mapping;

/* Of the indices that one axis of a hyperslab selects, those below `length`. */
static uint64_t count_along(hsize_t start, hsize_t stride, hsize_t count, hsize_t block,
                            hsize_t length)
{
    uint64_t room = length - vx_min(length, start);
    if (count == 1 || stride == 0)
        return vx_min(block, room);
    uint64_t n_whole = vx_min(count, room / stride);
    return n_whole * block + (n_whole < count ? vx_min(block, room % stride) : 0);
}

/* The selected samples that the dataset has. A selection may have no end. */
static uint64_t count_selected(hid_t selection, hid_t dataset)
{
    hsize_t lengths[H5S_MAX_RANK], start[H5S_MAX_RANK], stride[H5S_MAX_RANK], count[H5S_MAX_RANK],
        block[H5S_MAX_RANK], last[H5S_MAX_RANK];
    H5S_sel_type kind = H5Sget_select_type(selection);
    if (kind == H5S_SEL_ALL)
        return count_samples(dataset);
    int rank = vx_h5_shape(dataset, lengths);
    if (kind != H5S_SEL_HYPERSLABS || rank != H5Sget_simple_extent_ndims(selection))
        return 0;
    uint64_t n = 1;
    if (H5Sis_regular_hyperslab(selection) > 0 &&
        H5Sget_regular_hyperslab(selection, start, stride, count, block) >= 0) {
        for (int a = 0; a < rank; a++)
            n = vx_mul(n, count_along(start[a], stride[a], count[a], block[a], lengths[a]));
        return n;
    }
    bool inside = H5Sget_select_bounds(selection, start, last) >= 0;
    for (int a = 0; a < rank && inside; a++)
        inside = last[a] < lengths[a];
    return inside ? (uint64_t)H5Sget_select_npoints(selection) : 0;
}

/* Replaces %b by the number and %% by %. Tells whether there was a %b. */
static bool expand(const char *pattern, uint64_t number, vx_path *name)
{
    bool numbered = false;
    name->text[0] = '\0';
    for (const char *at = pattern; *at; at++) {
        bool escaped = at[0] == '%' && at[1] != '\0';
        at += escaped;
        if (escaped && *at == 'b')
            vx_append(name->text, sizeof name->text, "%" PRIu64, number);
        else
            vx_append(name->text, sizeof name->text, "%c", *at);
        numbered |= escaped && *at == 'b';
    }
    return numbered;
}

/* The source is negative if it is not there. The file "." is the virtual dataset's own. */
static vx_status open_source(mapping *m, uint64_t number, hid_t *source)
{
    hid_t file = H5I_INVALID_HID;
    *source = H5I_INVALID_HID;
    m->numbered = expand(m->file_pattern.text, number, &m->file);
    m->numbered |= expand(m->path_pattern.text, number, &m->path);
    if (strcmp(m->file.text, ".") == 0)
        file = H5Iget_file_id(m->dataset);
    else
        VX_TRY(vx_h5_find_file(m->volume, m->dataset, m->file.text, "HDF5_VDS_PREFIX", &file));
    m->file_found = file >= 0;
    vx_status status =
        file >= 0 ? vx_h5_follow(m->volume, file, m->path.text, source) : VOXCLUST_OK;
    vx_h5_close(file);
    if (*source >= 0 && H5Iget_type(*source) != H5I_DATASET) {
        vx_h5_close(*source);
        *source = H5I_INVALID_HID;
    }
    return status;
}

static const char *file_in_words(const mapping *m)
{
    return strcmp(m->file.text, ".") == 0 ? "the same file" : m->file.text;
}

static vx_status refuse_missing(const mapping *m)
{
    const vx_volume *volume = m->volume;
    if (!m->file_found)
        return VX_BAD_INPUT(volume->ctx,
                            "%s takes data from the file %s, which is missing or damaged",
                            volume->name, m->file.text);
    return VX_BAD_INPUT(volume->ctx, "%s takes data from %s in %s, which has no such dataset",
                        volume->name, m->path.text, file_in_words(m));
}

/* HDF5 ends the dataset at the first number that has no source, which is right only if no later
 * one has. */
static vx_status require_end(const mapping *m, uint64_t missing)
{
    mapping later = *m;
    for (uint64_t number = missing + 1; number <= missing + LOOK_AHEAD; number++) {
        hid_t source;
        VX_TRY(open_source(&later, number, &source));
        vx_h5_close(source);
        if (source >= 0)
            return refuse_missing(m);
    }
    return VOXCLUST_OK;
}

/* HDF5 keeps every source open, and takes one that it cannot open for missing. */
static vx_status require_descriptors(const vx_volume *volume)
{
    struct rlimit limit;
    uint64_t n = 0;
    for (const vx_dependency *d = volume->dependencies; d; d = d->next)
        n++;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || n + SPARE_FILES <= limit.rlim_cur)
        return VOXCLUST_OK;
    return VX_BAD_INPUT(volume->ctx,
                        "%s takes data from %s files, too many to be open at once; raise the limit "
                        "with ulimit -n, or give those files themselves",
                        volume->name, vx_grouped(n).text);
}

/* NOLINTBEGIN(misc-no-recursion): sources may be virtual too, up to VX_H5_MAX_DEPTH */

/* Checks the sources up to the first that is missing, and counts them and their samples. */
static vx_status count_sources(mapping *m, uint64_t *n_sources, uint64_t *n_samples)
{
    *n_sources = *n_samples = 0;
    do {
        hid_t source;
        VX_TRY(open_source(m, *n_sources, &source));
        if (source < 0)
            break;
        vx_status status = check_dataset(m->volume, source, m->depth + 1);
        if (status == VOXCLUST_OK)
            *n_samples = vx_add(*n_samples, count_selected(m->selection, source));
        vx_h5_close(source);
        VX_TRY(status);
        ++*n_sources;
    } while (m->numbered);
    return VOXCLUST_OK;
}

static vx_status check_mapping(mapping *m, hid_t target)
{
    uint64_t n_sources, n_samples;
    VX_TRY(count_sources(m, &n_sources, &n_samples));
    if (n_sources == 0)
        return refuse_missing(m);
    if (m->numbered)
        VX_TRY(require_descriptors(m->volume)); /* asking for the shape opens them all */
    if (n_samples >= count_selected(target, m->dataset))
        return m->numbered ? require_end(m, n_sources) : VOXCLUST_OK;
    if (m->numbered)
        return refuse_missing(m);
    return VX_BAD_INPUT(m->volume->ctx, "%s takes more data from %s in %s than there are",
                        m->volume->name, m->path.text, file_in_words(m));
}

static vx_status check_virtual(vx_volume *volume, hid_t dataset, hid_t properties, int depth)
{
    size_t n = 0;
    if (depth == VX_H5_MAX_DEPTH)
        return VX_BAD_INPUT(volume->ctx, "%s is damaged: its virtual datasets form a circle",
                            volume->name);
    H5Pget_virtual_count(properties, &n);
    for (size_t i = 0; i < n; i++) {
        mapping m = {.volume = volume,
                     .dataset = dataset,
                     .selection = H5Pget_virtual_srcspace(properties, i),
                     .depth = depth};
        hid_t target = H5Pget_virtual_vspace(properties, i);
        H5Pget_virtual_filename(properties, i, m.file_pattern.text, sizeof m.file_pattern.text - 1);
        H5Pget_virtual_dsetname(properties, i, m.path_pattern.text, sizeof m.path_pattern.text - 1);
        vx_status status = check_mapping(&m, target);
        vx_h5_close(target);
        vx_h5_close(m.selection);
        VX_TRY(status);
    }
    return require_descriptors(volume);
}

/* ---- Both ---- */

static vx_status check_dataset(vx_volume *volume, hid_t dataset, int depth)
{
    vx_filters filters;
    hid_t properties = H5Dget_create_plist(dataset);
    vx_status status = VOXCLUST_OK;
    if (H5Pget_layout(properties) == H5D_VIRTUAL)
        status = check_virtual(volume, dataset, properties, depth);
    else if (H5Pget_external_count(properties) > 0)
        status = check_external(volume, dataset, properties);
    else if (depth > 0)
        status = vx_filters_read(volume, properties, &filters);
    vx_h5_close(properties);
    return status;
}
/* NOLINTEND(misc-no-recursion) */

vx_status vx_h5_check_sources(vx_volume *volume, hid_t file, const char *path)
{
    hid_t object;
    if (volume->options.known) /* the series has them */
        return VOXCLUST_OK;
    VX_TRY(vx_h5_follow(volume, file, path, &object));
    vx_status status = object >= 0 && H5Iget_type(object) == H5I_DATASET
                           ? check_dataset(volume, object, 0)
                           : VOXCLUST_OK;
    vx_h5_close(object);
    return status;
}
