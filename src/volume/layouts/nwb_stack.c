#include "volume/layouts/nwb_stack.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

typedef struct {
    double origin[VX_SPACE_AXES];
    double depth;           /* from the origin, or else the name */
    double start, interval; /* seconds; NaN if unknown */
    char channel[96];       /* all that tells it from others */
    char filter[48];        /* the name of its optical channel */
} facts;

typedef struct {
    vx_plane_map *map;
    size_t n;
    facts *series;
    vx_coordinates *places;
} stacking;

/* ---- One series ---- */

/* What follows one of these words in a name, if the word starts a part of it and a digit or a lone
 * capital comes next: the 2 of TwoPhotonSeriesPlane2. */
static const char *after_word(const char *name, const char *const *words)
{
    for (const char *at = name; *at; at++) {
        bool starts = at == name || !isalpha((unsigned char)at[-1]) || isupper((unsigned char)*at);
        for (const char *const *word = words; starts && *word; word++) {
            if (strncasecmp(at, *word, strlen(*word)) != 0)
                continue;
            const char *rest = at + strlen(*word) + strspn(at + strlen(*word), "_- ");
            if (isdigit((unsigned char)*rest) ||
                (isupper((unsigned char)*rest) && !islower((unsigned char)rest[1])))
                return rest;
        }
    }
    return NULL;
}

static double depth_in(const char *name)
{
    static const char *const words[] = {"plane", "slice", "depth", "z", NULL};
    const char *at = after_word(name, words);
    uint64_t number;
    return at && vx_scan_count(&at, &number) ? (double)number : NAN;
}

/* neuroconv runs Bruker's channel and plane together, as in Ch2000001. */
static void add_channel_in(const char *name, facts *f)
{
    static const char *const words[] = {"channel", "chan", "ch", NULL};
    static const char *const colours[] = {"Green", "Red", "Blue", "_green", "_red", "_blue"};
    const char *at = after_word(name, words);
    if (at)
        vx_append(f->channel, sizeof f->channel, "%.*s ", strspn(at, "0123456789") == 2 ? 2 : 1,
                  at);
    for (size_t i = 0; i < VX_COUNT(colours); i++)
        if (strstr(name, colours[i]))
            vx_append(f->channel, sizeof f->channel, "%s ", colours[i] + (colours[i][0] == '_'));
}

static double number_at(hid_t group, const char *path, hsize_t index)
{
    const hsize_t one = 1;
    double number = NAN;
    hid_t dataset = H5Dopen2(group, path, H5P_DEFAULT), from = H5Dget_space(dataset);
    hid_t to = H5Screate(H5S_SCALAR);
    int rank = H5Sget_simple_extent_ndims(from);
    if (vx_h5_count(dataset) <= index || rank > 1 ||
        (rank == 1 && H5Sselect_hyperslab(from, H5S_SELECT_SET, &index, NULL, &one, NULL) < 0) ||
        H5Dread(dataset, H5T_NATIVE_DOUBLE, to, from, H5P_DEFAULT, &number) < 0)
        number = NAN;
    vx_h5_close(to);
    vx_h5_close(from);
    vx_h5_close(dataset);
    return number;
}

static herr_t note_filter(hid_t plane, const char *name, const H5L_info_t *link, void *arg)
{
    facts *f = arg;
    (void)link;
    hid_t group = H5Gopen2(plane, name, H5P_DEFAULT);
    bool is_channel = vx_h5_has(group, "emission_lambda");
    double wavelength = is_channel ? number_at(group, "emission_lambda", 0) : NAN;
    vx_h5_close(group);
    if (wavelength > 0)
        vx_append(f->channel, sizeof f->channel, "%g nm ", wavelength);
    if (is_channel)
        vx_append(f->filter, sizeof f->filter, "%s ", name);
    return 0;
}

/* Over the first few frames, since timestamps jitter. */
static void read_pace(hid_t series, facts *f)
{
    double ends[2] = {NAN, NAN};
    uint64_t n = vx_min(vx_nwb_count_times(series), 64);
    if (n > 0) {
        ends[0] = number_at(series, "timestamps", 0);
        ends[1] = number_at(series, "timestamps", n - 1);
    } else {
        vx_nwb_read_times(series, ends, n = 2);
    }
    f->start = ends[0];
    f->interval = n > 1 ? (ends[1] - ends[0]) / (double)(n - 1) : NAN;
}

static void read_facts(hid_t file, const char *path, facts *f)
{
    char plane[256] = "";
    hid_t series = H5Gopen2(file, path, H5P_DEFAULT);
    vx_nwb_read_origin(series, f->origin);
    H5Lget_val(series, "imaging_plane", plane, sizeof plane - 1, H5P_DEFAULT);
    f->depth = depth_in(path);
    f->depth = isnan(f->depth) ? depth_in(vx_basename(plane)) : f->depth;
    add_channel_in(vx_basename(path), f);
    if (vx_h5_has(series, "imaging_plane"))
        H5Literate_by_name(series, "imaging_plane", H5_INDEX_NAME, H5_ITER_INC, NULL, note_filter,
                           f, H5P_DEFAULT);
    read_pace(series, f);
    vx_h5_close(series);
}

/* ---- All of them ---- */

/* Fields of view are apart if they are offset by more than a few cells. */
static void place_positions(const stacking *s)
{
    const double apart = 50; /* micrometres */
    for (size_t i = 0, n_positions = 0; i < s->n; i++) {
        const double *own = s->series[i].origin;
        size_t j = 0;
        while (j < i &&
               hypot(own[1] - s->series[j].origin[1], own[2] - s->series[j].origin[2]) > apart)
            j++;
        s->places[i].position = j < i ? s->places[j].position : n_positions++;
    }
}

static int by_size(const void *first, const void *second)
{
    const double *a = first, *b = second;
    return (*a > *b) - (*a < *b);
}

/* The steps are those of the position that the options will choose. */
static void set_step(const stacking *s, const double *depths, size_t n)
{
    double step = (depths[n - 1] - depths[0]) / (double)(n - 1);
    bool even = true;
    for (size_t i = 1; i < n; i++)
        even &= fabs(depths[i] - depths[i - 1] - step) <= 0.05 * step;
    s->map->steps[0] = step < 1e4 ? step : 0;
    if (!even)
        vx_warn(s->map->volume->ctx,
                "the %zu planes of %s are unevenly spaced; their mean step is "
                "taken",
                n, s->map->volume->name);
}

static void place_depths(const stacking *s, uint64_t position, bool measured, double *depths)
{
    size_t n = 0, n_distinct = 0;
    for (size_t i = 0; i < s->n; i++)
        if (s->places[i].position == position)
            depths[n++] = s->series[i].depth;
    qsort(depths, n, sizeof *depths, by_size);
    for (size_t i = 0; i < n; i++)
        if (i == 0 || depths[i] != depths[n_distinct - 1])
            depths[n_distinct++] = depths[i];
    for (size_t i = 0; i < s->n; i++)
        while (s->places[i].position == position &&
               depths[s->places[i].depth] != s->series[i].depth)
            s->places[i].depth++;
    if (n_distinct < 2 || position + 1 != vx_max(s->map->volume->options.position, 1))
        return;
    if (measured)
        set_step(s, depths, n_distinct);
    else
        vx_warn(
            s->map->volume->ctx,
            "%s does not say how deep its series lie, so %zu are stacked by the planes in their "
            "names; --dataset reads one alone",
            s->map->volume->name, n_distinct);
}

/* Depths that are stated win over those in names, unless they are all the same. */
static bool choose_depths(const stacking *s)
{
    bool stated = true, differ = false, named = true;
    for (const facts *f = s->series; f < s->series + s->n; f++) {
        stated &= !isnan(f->origin[0]);
        differ |= f->origin[0] != s->series[0].origin[0];
        named &= !isnan(f->depth);
    }
    bool all_zero = stated && !differ && s->series[0].origin[0] == 0;
    for (facts *f = s->series; f < s->series + s->n; f++)
        f->depth = stated && !all_zero ? f->origin[0] : named ? f->depth : 0;
    return stated && differ;
}

static bool collide(const stacking *s)
{
    for (size_t i = 1; i < s->n; i++)
        for (size_t j = 0; j < i; j++)
            if (memcmp(&s->places[i], &s->places[j], sizeof *s->places) == 0)
                return true;
    return false;
}

static size_t place_channels(const stacking *s)
{
    size_t n_channels = 0;
    for (size_t i = 0; i < s->n; i++) {
        size_t j = 0;
        while (j < i && strcmp(s->series[i].channel, s->series[j].channel) != 0)
            j++;
        s->places[i].channel = j < i ? s->places[j].channel : n_channels++;
    }
    return n_channels;
}

static void name_channels(const stacking *s)
{
    for (size_t i = 0, next = 0; i < s->n; i++) {
        char *name = s->series[i].channel;
        if (s->places[i].channel != next)
            continue;
        name[strlen(name) - (name[0] != '\0')] = '\0';
        vx_plane_map_name_channel(s->map, name[0] ? name : vx_grouped(next + 1).text);
        next++;
    }
}

/* The planes of a volume start within one frame of each other, and keep in step. */
static bool are_simultaneous(const stacking *s, size_t i, size_t j)
{
    const facts *a = &s->series[i], *b = &s->series[j];
    return s->places[i].position != s->places[j].position ||
           s->places[i].channel != s->places[j].channel ||
           !(fabs(a->start - b->start) > 1.5 * a->interval ||
             fabs(a->interval - b->interval) > 0.1 * a->interval);
}

vx_status vx_nwb_stack(vx_arena *arena, vx_plane_map *map, hid_t file, const vx_nwb_movies *found,
                       vx_coordinates *places)
{
    size_t n = found->n_likeliest;
    stacking s = {map, n, VX_NEW(arena, facts, n), places};
    double *depths = VX_NEW(arena, double, n);
    VX_TRY(arena->status);
    for (size_t i = 0; i < n; i++)
        read_facts(file, found->movies[i].path, &s.series[i]);
    place_positions(&s);
    bool measured = choose_depths(&s);
    for (size_t position = 0; position < n; position++)
        place_depths(&s, position, measured, depths);
    size_t n_channels = place_channels(&s);
    if (collide(&s)) {
        for (facts *f = s.series; f < s.series + n; f++)
            vx_append(f->channel, sizeof f->channel, "%s", f->filter);
        n_channels = place_channels(&s);
    }
    if (collide(&s))
        return vx_nwb_refuse_several(map->volume, found, "which are not at different depths");
    for (size_t i = 1; i < n; i++)
        for (size_t j = 0; j < i; j++)
            if (!are_simultaneous(&s, i, j))
                return vx_nwb_refuse_several(map->volume, found,
                                             "which were not recorded together");
    if (n_channels > 1)
        name_channels(&s);
    return VOXCLUST_OK;
}
