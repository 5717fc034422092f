#include "volume/formats/nwb.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/vector.h"
#include "io/file.h"
#include "volume/units.h"

bool vx_nwb_is_file(hid_t file)
{
    char type[16] = "";
    vx_h5_text(file, "neurodata_type", type, sizeof type);
    return strcmp(type, "NWBFile") == 0 || H5Aexists(file, "nwb_version") > 0;
}

/* ---- Finding the series ---- */

static bool mentions(const char *text, const char *const *words)
{
    while (*words && !vx_mentions(text, *words))
        words++;
    return *words != NULL;
}

/* Extensions of NWB have types of their own, but link to a plane or a volume all the same. */
static vx_nwb_subject subject_of(hid_t file, hid_t series, const char *path)
{
    static const char *const microscopes[] = {"Photon", "Microscopy", "VolumeSeries", NULL};
    static const char *const others[] = {"behav", "camera", "video",  "eye",
                                         "pupil", "face",   "lick",   "body",
                                         "tail",  "whisk",  "stimul", "reference_images",
                                         NULL};
    char type[64] = "";
    vx_h5_text(series, "neurodata_type", type, sizeof type);
    if (strstr(path, "/reference_images/") || strncmp(path, "/stimulus/", 10) == 0)
        return VX_NWB_OTHER;
    if (mentions(type, microscopes) || vx_h5_has(series, "imaging_plane") ||
        vx_h5_has(series, "imaging_volume") || strcmp(vx_basename(path), "corrected") == 0)
        return VX_NWB_BRAIN;
    return mentions(path, others) || strcmp(type, "OpticalSeries") == 0 ||
                   (type[0] && vx_h5_has(file, "/general/optophysiology"))
               ? VX_NWB_OTHER
               : VX_NWB_UNSURE;
}

/* Spikes' waveforms and spectra have three axes too. A link that is broken is for the reader to
 * explain. */
static bool holds_images(hid_t series)
{
    static const char *const others[] = {"Electrical", "Spike", "Decomposition", NULL};
    char type[64] = "";
    hsize_t lengths[H5S_MAX_RANK];
    vx_h5_text(series, "neurodata_type", type, sizeof type);
    hid_t data = H5Dopen2(series, "data", H5P_DEFAULT);
    bool holds = data < 0 ? vx_h5_has(series, "data") && vx_h5_has(series, "imaging_plane")
                          : vx_h5_shape(data, lengths) >= 3 && lengths[0] > 0;
    vx_h5_close(data);
    return holds && !mentions(type, others);
}

bool vx_nwb_movie_at(hid_t file, const char *path, vx_nwb_movie *movie)
{
    hid_t series = H5Gopen2(file, path, H5P_DEFAULT);
    bool is_series = vx_h5_has(series, "timestamps") || vx_h5_has(series, "starting_time");
    bool has_data = is_series && holds_images(series);
    hid_t files = is_series ? H5Dopen2(series, "external_file", H5P_DEFAULT) : H5I_INVALID_HID;
    bool is_external = !has_data && vx_h5_count(files) > 0;
    if (has_data || is_external)
        *movie = (vx_nwb_movie){path, subject_of(file, series, path), is_external};
    vx_h5_close(files);
    vx_h5_close(series);
    return has_data || is_external;
}

typedef struct {
    vx_arena *arena;
    const vx_volume *volume;
    vx_vector movies;
    vx_status status;
} search;

static vx_status add_if_movie(search *s, hid_t file, const char *name)
{
    vx_path path;
    vx_nwb_movie movie;
    VX_TRY(vx_path_format(s->arena->ctx, &path, "/%s", name));
    if (!vx_nwb_movie_at(file, path.text, &movie))
        return VOXCLUST_OK;
    if (s->movies.count == VX_NWB_MAX_SERIES)
        return VX_BAD_INPUT(s->arena->ctx,
                            "%s has more than %s series of images; name one with --dataset",
                            s->volume->name, vx_grouped(VX_NWB_MAX_SERIES).text);
    movie.path = vx_strdup(s->arena, path.text);
    return movie.path ? vx_vector_append(&s->movies, &movie, 1) : s->arena->status;
}

static herr_t visit(hid_t file, const char *name, const H5L_info_t *link, void *arg)
{
    search *s = arg;
    if (link->type != H5L_TYPE_SOFT)
        s->status = add_if_movie(s, file, name);
    return s->status == VOXCLUST_OK ? 0 : -1;
}

static int by_likelihood(const void *first, const void *second)
{
    const vx_nwb_movie *a = first, *b = second;
    return a->subject != b->subject ? (int)b->subject - (int)a->subject
                                    : vx_compare_counting(a->path, b->path);
}

vx_status vx_nwb_find_movies(vx_arena *arena, const vx_volume *volume, hid_t file,
                             vx_nwb_movies *found)
{
    search s = {arena, volume, vx_vector_new(arena->ctx, sizeof(vx_nwb_movie)), VOXCLUST_OK};
    *found = (vx_nwb_movies){0};
    if (H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, visit, &s) < 0 && s.status == VOXCLUST_OK)
        s.status = VX_BAD_INPUT(arena->ctx, "%s is damaged: HDF5 cannot list it", volume->name);
    if (s.status == VOXCLUST_OK && s.movies.count > 0) {
        vx_vector_sort(&s.movies, by_likelihood);
        found->movies = vx_vector_copy(&s.movies, arena);
        found->count = found->movies ? s.movies.count : 0;
    }
    vx_vector_free(&s.movies);
    for (size_t i = 0; i < found->count; i++)
        found->n_likeliest += found->movies[i].subject == found->movies[0].subject;
    return s.status == VOXCLUST_OK ? arena->status : s.status;
}

/* ---- Choosing ---- */

typedef struct {
    char text[512];
} movie_list;

static movie_list list_likeliest(const vx_nwb_movies *found)
{
    enum { MOST = 6 };
    movie_list list = {""};
    for (size_t i = 0; i < vx_min(found->n_likeliest, MOST); i++)
        vx_append(list.text, sizeof list.text, "%s%s", i ? ", " : "", found->movies[i].path);
    vx_append(list.text, sizeof list.text, "%s", found->n_likeliest > MOST ? ", ..." : "");
    return list;
}

vx_status vx_nwb_refuse_several(const vx_volume *volume, const vx_nwb_movies *found,
                                const char *why)
{
    return VX_BAD_INPUT(volume->ctx, "%s holds %zu images (%s)%s%s; choose one with --dataset",
                        volume->name, found->n_likeliest, list_likeliest(found).text,
                        why[0] ? ", " : "", why);
}

vx_status vx_nwb_accept(vx_volume *volume, const vx_nwb_movies *found)
{
    const vx_nwb_movie *first = found->movies;
    if (first->subject == VX_NWB_OTHER)
        return VX_BAD_INPUT(volume->ctx,
                            "%s has no series from a microscope, only %s; if that is the brain, "
                            "name it with --dataset",
                            volume->name, list_likeliest(found).text);
    if (first->subject == VX_NWB_UNSURE && found->n_likeliest == 1)
        vx_warn(volume->ctx,
                "%s does not say that %s is from a microscope, but it is read; --dataset confirms "
                "that",
                volume->name, first->path);
    for (size_t i = found->n_likeliest; i < found->count; i++)
        vx_volume_leave_out(volume, "%s", found->movies[i].path);
    return VOXCLUST_OK;
}

/* ---- One series ---- */

static bool read_numbers(hid_t dataset, double *out, uint64_t n)
{
    return n > 0 && vx_h5_count(dataset) == n &&
           H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, out) >= 0;
}

uint64_t vx_nwb_count_times(hid_t series)
{
    hid_t stamps = H5Dopen2(series, "timestamps", H5P_DEFAULT);
    uint64_t n = vx_h5_count(stamps);
    vx_h5_close(stamps);
    return n;
}

bool vx_nwb_read_times(hid_t series, double *times, uint64_t n)
{
    double start, rate;
    bool stamped = vx_nwb_count_times(series) > 0;
    hid_t dataset = H5Dopen2(series, stamped ? "timestamps" : "starting_time", H5P_DEFAULT);
    bool known = stamped ? read_numbers(dataset, times, n)
                         : read_numbers(dataset, &start, 1) &&
                               vx_h5_numbers(dataset, "rate", &rate, 1) && rate > 0;
    for (uint64_t f = 0; known && !stamped && f < n; f++)
        times[f] = start + (double)f / rate;
    vx_h5_close(dataset);
    return known;
}

void vx_nwb_read_conversion(hid_t series, vx_encoding *encoding)
{
    double value;
    hid_t data = H5Dopen2(series, "data", H5P_DEFAULT);
    if (vx_h5_numbers(data, "conversion", &value, 1) && isnormal(value))
        encoding->slope = value;
    if (vx_h5_numbers(data, "offset", &value, 1) && isfinite(value))
        encoding->offset = value;
    vx_h5_close(data);
}

static void read_lengths(hid_t series, const char *name, double lengths[VX_SPACE_AXES])
{
    char unit[32] = "meters";
    double stated[VX_SPACE_AXES];
    hid_t plane = H5Gopen2(series, "imaging_plane", H5P_DEFAULT);
    hid_t dataset = H5Dopen2(plane, name, H5P_DEFAULT);
    uint64_t n = vx_h5_count(dataset);
    bool known = n <= VX_SPACE_AXES && read_numbers(dataset, stated, n) &&
                 vx_h5_text(dataset, "unit", unit, sizeof unit) < sizeof unit;
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        lengths[VX_SPACE_AXES - 1 - a] =
            known && a < n && vx_length_convert(&stated[a], unit, "um") && isfinite(stated[a])
                ? stated[a]
                : NAN;
    vx_h5_close(dataset);
    vx_h5_close(plane);
}

void vx_nwb_read_origin(hid_t series, double origin[VX_SPACE_AXES])
{
    read_lengths(series, "origin_coords", origin);
}

/* Micrometres under NWB's default unit, the metre, are a common slip. Nothing is made of those. */
void vx_nwb_read_spacing(hid_t series, double steps[VX_SPACE_AXES])
{
    read_lengths(series, "grid_spacing", steps);
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        steps[a] = fabs(steps[a]) < 1e4 ? fabs(steps[a]) : NAN;
}
