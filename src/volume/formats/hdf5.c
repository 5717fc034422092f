#include "volume/formats/hdf5.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "volume/fingerprint.h"
#include "volume/formats/nwb.h"
#include "volume/readers/dataset.h"
#include "volume/readers/h5_sources.h"

/* The likelier kinds of dataset have the higher merit, and only the highest are candidates. */
enum { UNFIT, MATRIX, STACK, NWB_SERIES };

typedef struct {
    hid_t file;
    bool external; /* external links are looked at, and not the file's own datasets */
    int merit;
    vx_path broken; /* an external link that cannot be followed */
    size_t count;
    vx_path first;
    char list[256];
} search;

static vx_path sibling_of(const char *path, const char *name)
{
    vx_path sibling;
    snprintf(sibling.text, sizeof sibling.text, "%.*s%s", (int)(vx_basename(path) - path), path,
             name);
    return sibling;
}

static hid_t open_sibling(hid_t file, const char *path, const char *name)
{
    return H5Oopen(file, sibling_of(path, name).text, H5P_DEFAULT);
}

static bool is_nwb_series(hid_t file, const char *path)
{
    if (strcmp(vx_basename(path), "data") != 0)
        return false;
    hid_t times = open_sibling(file, path, "timestamps");
    if (times < 0)
        times = open_sibling(file, path, "starting_time");
    vx_h5_close(times);
    return times >= 0;
}

static int merit_of(hid_t file, const char *path)
{
    hsize_t lengths[H5S_MAX_RANK];
    hid_t dataset = H5Dopen2(file, path, H5P_DEFAULT), type = H5Dget_type(dataset);
    H5T_class_t class = H5Tget_class(type);
    int rank = vx_h5_shape(dataset, lengths), n_long = 0;
    vx_h5_close(type);
    vx_h5_close(dataset);
    for (int a = 0; a < rank; a++)
        n_long += lengths[a] > 1;
    if ((class != H5T_INTEGER && class != H5T_FLOAT && class != H5T_ENUM) || n_long < 2)
        return UNFIT;
    return rank == 2 ? MATRIX : is_nwb_series(file, path) ? NWB_SERIES : STACK;
}

static herr_t consider(hid_t root, const char *path, const H5L_info_t *link, void *arg)
{
    search *s = arg;
    (void)root;
    if (link->type != (s->external ? H5L_TYPE_EXTERNAL : H5L_TYPE_HARD))
        return 0;
    if (s->external && H5Oexists_by_name(s->file, path, H5P_DEFAULT) <= 0)
        snprintf(s->broken.text, sizeof s->broken.text, "%s", path);
    int merit = merit_of(s->file, path);
    if (merit > s->merit) {
        s->merit = merit;
        s->count = 0;
        s->list[0] = '\0';
        snprintf(s->first.text, sizeof s->first.text, "%s", path);
    }
    if (merit == s->merit && merit != UNFIT)
        vx_append(s->list, sizeof s->list, "%s/%s", s->count++ ? ", " : "", path);
    return 0;
}

/* A file that has no image of its own may link to one. */
static vx_status search_file(vx_volume *volume, search *s)
{
    for (int pass = 0; pass < 2 && s->count == 0; pass++) {
        s->external = pass == 1;
        if (H5Lvisit(s->file, H5_INDEX_NAME, H5_ITER_INC, consider, s) < 0)
            return VX_BAD_INPUT(volume->ctx, "%s is damaged: HDF5 cannot list it", volume->name);
    }
    return s->broken.text[0] ? vx_h5_check_sources(volume, s->file, s->broken.text) : VOXCLUST_OK;
}

/* The layout of NWB reads those, but it cannot with --axes, or if this file is gzipped. */
static vx_status refuse_external(const vx_volume *volume, const char *series)
{
    return VX_BAD_INPUT(volume->ctx,
                        "the frames of %s in %s lie in other files; name those as the input",
                        series, volume->name);
}

static vx_status choose_movie(vx_volume *volume, const vx_nwb_movies *found, vx_path *path)
{
    if (found->count == 0)
        return VX_BAD_INPUT(volume->ctx,
                            "%s has no series of images; --dataset names any other array",
                            volume->name);
    VX_TRY(vx_nwb_accept(volume, found));
    if (found->n_likeliest > 1)
        return vx_nwb_refuse_several(volume, found, "");
    if (found->movies[0].is_external)
        return refuse_external(volume, found->movies[0].path);
    return vx_path_format(volume->ctx, path, "%s/data", found->movies[0].path);
}

/* An NWB file with no series of images has, at most, the masks of cells. */
static vx_status find_in_nwb(vx_volume *volume, hid_t file, vx_path *path)
{
    vx_arena arena = vx_arena_new(volume->ctx);
    vx_nwb_movies found;
    vx_status status = vx_nwb_find_movies(&arena, volume, file, &found);
    if (status == VOXCLUST_OK)
        status = choose_movie(volume, &found, path);
    vx_arena_free(&arena);
    return status;
}

static vx_status find_in_any(vx_volume *volume, hid_t file, vx_path *path)
{
    const char *given = volume->options.dataset;
    search s = {.file = file};
    VX_TRY(search_file(volume, &s));
    if (given)
        return VX_BAD_INPUT(volume->ctx, "%s has no dataset %s%s%s", volume->name, given,
                            s.count ? "; it has " : "", s.list);
    if (s.count == 0)
        return VX_BAD_INPUT(volume->ctx, "%s holds no dataset that could be an image",
                            volume->name);
    if (s.count > 1)
        return VX_BAD_INPUT(volume->ctx, "%s holds %zu images (%s); %s", volume->name, s.count,
                            s.list,
                            volume->options.role == VX_STILL ? "save the one that you mean alone"
                                                             : "choose one with --dataset");
    *path = s.first;
    return VOXCLUST_OK;
}

/* --dataset may name an NWB series in place of its data. */
static vx_status find(vx_volume *volume, hid_t file, vx_path *path, hid_t *dataset)
{
    const char *given = volume->options.dataset;
    vx_nwb_movie movie;
    if (given && vx_nwb_movie_at(file, given, &movie) && movie.is_external)
        return refuse_external(volume, given);
    for (int i = 0; given && i < 2; i++) {
        VX_TRY(vx_path_format(volume->ctx, path, "%s%s", given, i ? "/data" : ""));
        VX_TRY(vx_h5_check_sources(volume, file, path->text));
        *dataset = H5Dopen2(file, path->text, H5P_DEFAULT);
        if (*dataset >= 0)
            return VOXCLUST_OK;
    }
    bool by_series = !given && volume->options.role != VX_STILL && vx_nwb_is_file(file);
    VX_TRY((by_series ? find_in_nwb : find_in_any)(volume, file, path));
    VX_TRY(vx_h5_check_sources(volume, file, path->text));
    *dataset = H5Dopen2(file, path->text, H5P_DEFAULT);
    return VOXCLUST_OK;
}

/* HDF5's own labels of the dimensions, as h5py sets them. */
static void read_labels(hid_t dataset, vx_array *array)
{
    char *labels[VX_MAX_RANK] = {0};
    hid_t attribute = H5Aopen(dataset, "DIMENSION_LABELS", H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute), type = H5Aget_type(attribute);
    if (H5Sget_simple_extent_npoints(space) == (hssize_t)array->rank &&
        H5Tis_variable_str(type) > 0)
        H5Aread(attribute, type, labels);
    for (size_t a = 0; a < array->rank; a++) {
        if (labels[a])
            array->letters[a] = vx_axes_letter(labels[a]);
        H5free_memory(labels[a]);
    }
    vx_h5_close(type);
    vx_h5_close(space);
    vx_h5_close(attribute);
}

static vx_status name_axes(const vx_volume *volume, hid_t dataset, bool nwb, vx_array *array)
{
    char text[VX_MAX_RANK + 2] = "";
    if (volume->options.axes)
        return vx_axes_take_given(volume, array);
    if (nwb && array->rank <= 4) {
        memcpy(array->letters, "txyz", array->rank);
    } else if (vx_h5_text(dataset, "axes", text, sizeof text) && strlen(text) == array->rank) {
        for (size_t a = 0; a < array->rank; a++)
            array->letters[a] = (char)tolower((unsigned char)text[a]);
    } else {
        read_labels(dataset, array);
    }
    return VOXCLUST_OK;
}

static void read_nwb(vx_volume *volume, hid_t file, const char *path)
{
    double steps[VX_SPACE_AXES];
    hid_t series = open_sibling(file, path, ".");
    if (!vx_nwb_read_times(series, volume->times, volume->n_frames) &&
        vx_h5_has(series, "timestamps"))
        volume->timeless = "it does not have one timestamp for each frame; give --times";
    vx_nwb_read_conversion(series, &volume->encoding);
    vx_nwb_read_spacing(series, steps);
    vx_h5_close(series);
    vx_geometry_set_steps(&volume->geometry, steps);
}

static vx_status check_time_sources(vx_volume *volume, hid_t file, const char *path)
{
    if (strcmp(vx_basename(path), "data") != 0)
        return VOXCLUST_OK;
    VX_TRY(vx_h5_check_sources(volume, file, sibling_of(path, "timestamps").text));
    return vx_h5_check_sources(volume, file, sibling_of(path, "starting_time").text);
}

static vx_status name_dataset(vx_volume *volume, const char *path)
{
    vx_path absolute;
    VX_TRY(vx_path_format(volume->ctx, &absolute, "/%s", path + strspn(path, "/")));
    volume->dataset = vx_strdup(&volume->arena, absolute.text);
    return volume->arena.status;
}

static vx_status describe(vx_volume *volume, hid_t file, hid_t *dataset, vx_picks *picks)
{
    vx_path path;
    hsize_t lengths[H5S_MAX_RANK];
    vx_array array = {0};
    VX_TRY(find(volume, file, &path, dataset));
    VX_TRY(check_time_sources(volume, file, path.text));
    VX_TRY(name_dataset(volume, path.text));
    VX_TRY(vx_h5_encoding(volume, *dataset));
    int rank = vx_dataset_shape(volume, *dataset, lengths);
    if (rank < 1 || rank > 5)
        return VX_BAD_INPUT(volume->ctx, "%s in %s has %d axes, so it is not a recording",
                            path.text, volume->name, rank);
    for (int a = 0; a < rank; a++)
        vx_array_add(&array, '?', lengths[a]);
    bool nwb = is_nwb_series(file, path.text);
    VX_TRY(name_axes(volume, *dataset, nwb, &array));
    bool guessed = vx_array_find(&array, '?') != SIZE_MAX;
    array.by_columns = guessed && H5Aexists(*dataset, "MATLAB_class") > 0;
    volume->unnamed = guessed && !array.by_columns;
    if (array.by_columns && rank > 2)
        vx_fingerprint_add_correction(volume);
    VX_TRY(vx_axes_name(volume, &array, "--axes settles it"));
    VX_TRY(vx_axes_apply(volume, &array, picks));
    if (nwb)
        read_nwb(volume, file, path.text);
    return VOXCLUST_OK;
}

const vx_hdf5_schema vx_dataset_schema = {.describe = describe};
