#include "volume/planes/arrange.h"

#include <math.h>
#include <stdio.h>

#include "base/random.h"
#include "volume/fingerprint.h"
#include "volume/formats/table.h"
#include "volume/planes/reader.h"

typedef struct {
    vx_plane_map *map;
    vx_volume *volume;
    vx_plane_table table;
    uint32_t *slice_of;  /* for each depth */
    uint64_t depth_step; /* between slices */
    uint64_t n_frames;   /* up to the last whole one */
    size_t n_used;       /* the planes in those */
    uint64_t n_lost;     /* planes that their files lack */
    vx_plane first_lost;
} arranging;

static int compare(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static int by_coordinates(const void *first, const void *second)
{
    const vx_plane *a = first, *b = second;
    return compare((uint64_t)a->time << 32 | (uint64_t)a->depth << 16 | a->repeat,
                   (uint64_t)b->time << 32 | (uint64_t)b->depth << 16 | b->repeat);
}

static bool is_present(const vx_plane *plane, const void *arg)
{
    (void)arg;
    return !plane->lost;
}

/* ---- Slices and frames ---- */

static vx_status sort_planes(arranging *a)
{
    vx_plane_map *map = a->map;
    vx_vector_sort(&map->planes, by_coordinates);
    for (size_t i = map->planes.count; i-- > 0;)
        if (vx_plane_at(map, i)->lost && ++a->n_lost)
            a->first_lost = *vx_plane_at(map, i);
    vx_plane_map_filter(map, is_present, NULL);
    if (map->planes.count == 0)
        return VX_BAD_INPUT(a->volume->ctx, "%s is truncated: it has no whole plane",
                            a->volume->name);
    for (const vx_plane *p = vx_plane_at(map, 1); p < vx_plane_at(map, map->planes.count); p++) {
        vx_path first, second;
        if (by_coordinates(p - 1, p) != 0)
            continue;
        vx_source_path(&map->sources, p[-1].address.source, &first);
        vx_source_path(&map->sources, p->address.source, &second);
        return VX_BAD_INPUT(a->volume->ctx,
                            "two planes claim slice %u of frame %u, one in %s and one in %s; "
                            "--axes sets that aside",
                            p->depth + 1U, p->time + 1U, first.text, second.text);
    }
    return VOXCLUST_OK;
}

/* A depth that no plane has is no slice. */
static void number_slices(arranging *a)
{
    const vx_plane_map *map = a->map;
    for (const vx_plane *p = vx_plane_at(map, 0); p < vx_plane_at(map, map->planes.count); p++) {
        a->slice_of[p->depth] = 1;
        a->table.n_repeats = vx_max(a->table.n_repeats, p->repeat + 1U);
    }
    bool even = true;
    a->depth_step = 1;
    for (uint64_t depth = 0, before = 0; depth <= VX_MAX_INDEX; depth++) {
        if (!a->slice_of[depth])
            continue;
        a->depth_step = a->table.n_slices == 1 ? depth - before : a->depth_step;
        even &= a->table.n_slices == 0 || depth - before == a->depth_step;
        a->slice_of[depth] = (uint32_t)a->table.n_slices++;
        before = depth;
    }
    if (!even)
        vx_warn(a->volume->ctx, "%s skips some depths; its %s planes count as evenly spaced",
                a->volume->name, vx_grouped(a->table.n_slices).text);
}

static size_t end_of_frame(const vx_plane_map *map, size_t begin)
{
    size_t end = begin;
    while (end < map->planes.count && vx_plane_at(map, end)->time == vx_plane_at(map, begin)->time)
        end++;
    return end;
}

/* A time that no plane has is no frame, but a gap between two. */
static vx_status count_frames(arranging *a)
{
    uint64_t n_each = a->table.n_slices * a->table.n_repeats, n = 0;
    for (size_t begin = 0, end; begin < a->map->planes.count; begin = end) {
        end = end_of_frame(a->map, begin);
        n++;
        if (end - begin == n_each) {
            a->n_frames = n;
            a->n_used = end;
        }
    }
    if (a->n_frames == 0 || a->n_used < a->n_frames * n_each / 2)
        return VX_BAD_INPUT(a->volume->ctx,
                            "%s has %s planes for %s frames of %s each, so too many are missing",
                            a->volume->name, vx_grouped(a->map->planes.count).text,
                            vx_grouped(n).text, vx_grouped(n_each).text);
    a->table.has_holes = a->n_used < a->n_frames * n_each;
    return VOXCLUST_OK;
}

/* What the map counts, for messages. */
static const char *noun_of(const arranging *a)
{
    const vx_geometry *geometry = a->table.form.geometry;
    for (size_t i = 0; geometry && i < geometry->n_axes; i++)
        if (vx_axis_direction(&geometry->axes[i]) == 2 && geometry->axes[i].length > 1)
            return "volume";
    return "plane";
}

/* With those that have no frame. Times may be numbered in steps of more than one. */
static uint64_t count_times(const arranging *a)
{
    const vx_plane *first = vx_plane_at(a->map, 0), *last = vx_plane_at(a->map, a->n_used - 1);
    uint64_t step = UINT64_MAX;
    for (const vx_plane *p = first; p < last; p++)
        step = p[1].time > p->time ? vx_min(step, p[1].time - p->time) : step;
    return (last->time - first->time) / step + 1;
}

static void warn_of_holes(const arranging *a)
{
    vx_volume *volume = a->volume;
    uint64_t n_holes = a->n_frames * a->table.n_slices * a->table.n_repeats - a->n_used;
    uint64_t n_times = count_times(a);
    bool lost_within =
        a->n_lost > 0 && a->first_lost.time < vx_plane_at(a->map, a->n_used - 1)->time;
    vx_path path;
    if (lost_within) {
        vx_source_path(&a->map->sources, a->first_lost.address.source, &path);
        vx_warn(volume->ctx,
                "%s lacks %s of its %ss, which count as missing samples; the first should be in %s",
                volume->name, vx_grouped(a->n_lost).text, noun_of(a), path.text);
    } else if (n_times > a->n_frames) {
        vx_warn(volume->ctx, "%s lacks %s of its frames, which leaves gaps in time", volume->name,
                vx_grouped(n_times - a->n_frames).text);
    }
    if (!lost_within && n_holes > 0) {
        vx_warn(volume->ctx, "%s lacks %s of its %ss, which count as missing samples", volume->name,
                vx_grouped(n_holes).text, noun_of(a));
    }
}

static void warn_of_early_end(const arranging *a)
{
    const vx_plane_map *map = a->map;
    uint64_t n_spare = map->planes.count - a->n_used;
    uint64_t end = vx_plane_at(map, a->n_used - 1)->time + 1U;
    bool lost_after = a->n_lost > 0 && a->first_lost.time >= end;
    char planned[64] = "", spare[96] = "";
    if (n_spare == 0 && !lost_after && !map->cut && map->n_planned <= end)
        return;
    if (map->n_planned > end)
        snprintf(planned, sizeof planned, " of the %s planned", vx_grouped(map->n_planned).text);
    if (n_spare > 0) {
        snprintf(spare, sizeof spare, ", and the %s plane%s after them %s left out",
                 vx_grouped(n_spare).text, n_spare == 1 ? "" : "s", n_spare == 1 ? "is" : "are");
        vx_volume_leave_out(a->volume, "%s plane%s after the last whole volume",
                            vx_grouped(n_spare).text, n_spare == 1 ? "" : "s");
    }
    vx_warn(a->volume->ctx, "%s stops early: %s whole frames%s are read%s", a->volume->name,
            vx_grouped(a->n_frames).text, planned, spare);
}

/* ---- The volume ---- */

static vx_geometry plane_geometry(const vx_plane_form *form)
{
    return form->geometry ? *form->geometry
                          : vx_geometry_new((uint64_t[]){form->height, form->width}, 2);
}

/* Several slices make z the slowest axis, in place of any that a plane has. */
static vx_status set_shape(const arranging *a)
{
    const double *steps = a->map->steps;
    const vx_geometry plane = plane_geometry(&a->table.form);
    vx_geometry geometry = plane;
    if (a->table.n_slices > 1)
        geometry = (vx_geometry){1, .axes = {vx_axis_new("zspace", a->table.n_slices)}};
    for (const vx_axis *axis = plane.axes;
         a->table.n_slices > 1 && axis < plane.axes + plane.n_axes; axis++) {
        if (vx_axis_direction(axis) < 2 && geometry.n_axes < VX_SPACE_AXES)
            geometry.axes[geometry.n_axes++] = *axis;
        else if (axis->length > 1)
            return VX_BAD_INPUT(a->volume->ctx,
                                "the parts of %s should each be one plane, but are %s voxels; "
                                "--axes, --fields or --dataset says what they are",
                                a->volume->name, vx_geometry_shape(&plane).text);
    }
    vx_geometry_set_steps(&geometry, (double[]){fabs(steps[0]) * (double)a->depth_step,
                                                fabs(steps[1]), fabs(steps[2])});
    return vx_volume_shape(a->volume, &geometry, a->n_frames, 0);
}

/* A program that is stopped may not have written down its last times. */
static void continue_times(double *times, uint64_t n)
{
    uint64_t known = n;
    while (known > 0 && isnan(times[known - 1]))
        known--;
    for (uint64_t f = known; f < n && known > 1 && known >= n / 2; f++)
        times[f] = times[f - 1] + (times[known - 1] - times[0]) / (double)(known - 1);
}

/* A frame's time is that of its earliest plane, if every frame has one and they rise. */
static void set_times(const arranging *a)
{
    const vx_plane_map *map = a->map;
    double *times = a->volume->times;
    bool rising = true, stated = false;
    for (size_t i = 0, f = 0; i < a->n_used; f++) {
        times[f] = NAN;
        for (size_t end = end_of_frame(map, i); i < end; i++)
            times[f] = fmin(times[f], vx_plane_at(map, i)->seconds);
    }
    continue_times(times, a->n_frames);
    for (size_t f = 0; f < a->n_frames; f++) {
        rising &= isfinite(times[f]) && (f == 0 || times[f] > times[f - 1]);
        stated |= f > 0 && isfinite(times[f]) && times[f] != 0;
    }
    if (rising)
        return;
    double interval = map->interval > 1e-30 && map->interval < 1e30 ? map->interval : 1;
    if (stated)
        vx_warn(a->volume->ctx,
                "the times in %s are incomplete or do not rise, so the frames count as %g apart; "
                "--times gives the right ones",
                a->volume->name, interval);
    for (size_t i = 0, f = 0; i < a->n_used; i = end_of_frame(map, i))
        times[f++] = interval * (vx_plane_at(map, i)->time - vx_plane_at(map, 0)->time);
}

/* The files are too many to read for a fingerprint, so their stamps stand for them. */
static vx_status fill_table(arranging *a, bool *used)
{
    const vx_plane_map *map = a->map;
    vx_plane_table *table = &a->table;
    vx_volume *volume = a->volume;
    uint64_t n_each = table->n_slices * table->n_repeats, n_files = 0;
    table->addresses = VX_NEW(&volume->arena, vx_address, a->n_frames * n_each);
    if (!table->addresses)
        return volume->arena.status;
    for (uint64_t i = 0; i < a->n_frames * n_each; i++)
        table->addresses[i].source = VX_NO_SOURCE;
    for (size_t i = 0, f = 0; i < a->n_used; i++) {
        const vx_plane *p = vx_plane_at(map, i);
        f += i > 0 && p->time != p[-1].time;
        uint64_t at = f * n_each + a->slice_of[p->depth] * table->n_repeats + p->repeat;
        table->addresses[at] = p->address;
        const uint64_t facts[] = {at, vx_source_at(&map->sources, p->address.source)->stamp,
                                  p->address.page, p->address.offset};
        for (size_t k = 0; k < VX_COUNT(facts); k++)
            volume->fingerprint = vx_hash(volume->fingerprint, facts[k]);
        n_files += !used[p->address.source];
        used[p->address.source] = true;
    }
    snprintf(volume->layout, sizeof volume->layout, "%s, %s %s%s in %s file%s, %s", map->layout,
             vx_grouped(a->n_used).text, noun_of(a), a->n_used == 1 ? "" : "s",
             vx_grouped(n_files).text, n_files == 1 ? "" : "s", table->form.remark.text);
    if (table->n_repeats > 1)
        vx_append(volume->layout, sizeof volume->layout, ", averaged in runs of %s",
                  vx_grouped(table->n_repeats).text);
    return VOXCLUST_OK;
}

static vx_status arrange(arranging *a, bool *used)
{
    vx_plane_map *map = a->map;
    vx_volume *volume = a->volume;
    uint64_t channel;
    volume->format = vx_format_named(map->storage->format);
    VX_TRY(map->storage->locate(map, &a->table.form));
    VX_TRY(sort_planes(a));
    if (volume->channel.count == 0)
        VX_TRY(vx_volume_channel(volume, 1, &channel));
    number_slices(a);
    VX_TRY(count_frames(a));
    VX_TRY(set_shape(a));
    set_times(a);
    warn_of_holes(a);
    warn_of_early_end(a);
    VX_TRY(fill_table(a, used));
    vx_fingerprint_end(volume);
    a->table.sources = map->sources;
    map->sources = vx_sources_new(volume->ctx);
    return (map->storage->attach ? map->storage->attach : vx_plane_reader_attach)(volume,
                                                                                  &a->table);
}

vx_status vx_planes_arrange(vx_plane_map *map)
{
    vx_arena arena = vx_arena_new(map->volume->ctx);
    arranging a = {.map = map,
                   .volume = map->volume,
                   .table.storage = map->storage,
                   .slice_of = VX_NEW(&arena, uint32_t, VX_MAX_INDEX + 1)};
    bool *used = VX_NEW(&arena, bool, map->sources.list.count);
    vx_status status = a.slice_of && used ? arrange(&a, used) : arena.status;
    vx_arena_free(&arena);
    return status;
}
