#include "volume/geometry.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "volume/units.h"

static const char *const axis_names[] = {"xspace", "yspace", "zspace", NULL};

vx_axis vx_axis_new(const char *name, uint64_t length)
{
    vx_axis axis = {.length = length, .step = 1};
    snprintf(axis.name, sizeof axis.name, "%s", name);
    int direction = vx_word_index(axis_names, name);
    if (direction >= 0)
        axis.cosines[direction] = 1;
    return axis;
}

vx_geometry vx_geometry_new(const uint64_t *lengths, size_t n_axes)
{
    vx_geometry geometry = {.n_axes = n_axes};
    for (size_t a = 0; a < n_axes; a++)
        geometry.axes[a] = vx_axis_new(axis_names[n_axes - 1 - a], lengths[a]);
    return geometry;
}

vx_geometry vx_geometry_copy(vx_arena *arena, const vx_geometry *geometry)
{
    vx_geometry copy = *geometry;
    for (vx_axis *a = copy.axes; a < copy.axes + copy.n_axes; a++) {
        double *positions = a->positions ? VX_NEW(arena, double, a->length) : NULL;
        a->positions =
            positions ? memcpy(positions, a->positions, a->length * sizeof *positions) : NULL;
    }
    return copy;
}

uint64_t vx_geometry_voxels(const vx_geometry *geometry)
{
    uint64_t n = 1;
    for (size_t a = 0; a < geometry->n_axes; a++)
        n = vx_mul(n, geometry->axes[a].length);
    return n;
}

void vx_geometry_lengths(const vx_geometry *geometry, uint64_t lengths[VX_SPACE_AXES])
{
    size_t absent = VX_SPACE_AXES - geometry->n_axes;
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        lengths[a] = a < absent ? 1 : geometry->axes[a - absent].length;
}

static void long_axes(const vx_geometry *geometry, uint64_t lengths[VX_SPACE_AXES])
{
    for (size_t a = 0, n = 0; a < geometry->n_axes; a++)
        if (geometry->axes[a].length > 1)
            lengths[n++] = geometry->axes[a].length;
}

bool vx_geometry_same_shape(const vx_geometry *a, const vx_geometry *b)
{
    uint64_t first[VX_SPACE_AXES] = {0}, second[VX_SPACE_AXES] = {0};
    long_axes(a, first);
    long_axes(b, second);
    return memcmp(first, second, sizeof first) == 0;
}

bool vx_geometry_same_order(const vx_geometry *a, const vx_geometry *b)
{
    for (size_t i = 0, least = 0; i < a->n_axes; i++) {
        for (size_t j = 0; a->axes[i].length > 1 && j < b->n_axes; j++) {
            if (b->axes[j].length == 1 || strcmp(a->axes[i].name, b->axes[j].name) != 0)
                continue;
            if (j < least)
                return false;
            least = j;
        }
    }
    return true;
}

static double position(const vx_axis *axis, uint64_t i)
{
    return axis->positions ? axis->positions[i] : axis->start + (double)i * axis->step;
}

/* For two regular axes, the ends tell. */
static bool voxels_meet(const vx_axis *a, double scale, const vx_axis *b, bool flipped)
{
    const double tolerance = 0.1; /* in voxels */
    uint64_t last = vx_min(a->length, b->length) - 1,
             skip = a->positions || b->positions ? 1 : vx_max(last, 1);
    for (uint64_t i = 0; i <= last; i += skip) {
        double here = scale * position(a, i), there = position(b, flipped ? last - i : i);
        double squares = 0;
        for (size_t r = 0; r < 3; r++)
            squares += pow(here * a->cosines[r] - there * b->cosines[r], 2);
        if (!(sqrt(squares) <= tolerance * fabs(b->step)))
            return false;
    }
    return true;
}

/* Many tools write "mm" whatever the numbers mean, so equal numbers count in any units. */
bool vx_axis_meets(const vx_axis *a, const vx_axis *b, bool flipped)
{
    double scale = 1;
    return voxels_meet(a, 1, b, flipped) ||
           (vx_length_convert(&scale, a->units, b->units) && voxels_meet(a, scale, b, flipped));
}

vx_placement vx_geometry_placement(const vx_geometry *a, const vx_geometry *b, const char **axis)
{
    vx_placement worst = VX_COINCIDES;
    for (const vx_axis *x = a->axes; x < a->axes + a->n_axes; x++) {
        for (const vx_axis *y = b->axes; y < b->axes + b->n_axes; y++) {
            if (x->length == 1 || strcmp(x->name, y->name) != 0 || vx_axis_meets(x, y, false))
                continue;
            double alignment = 0;
            for (size_t r = 0; r < 3; r++)
                alignment += x->step * x->cosines[r] * y->step * y->cosines[r];
            vx_placement found = alignment < 0 ? VX_REVERSED : VX_ELSEWHERE;
            *axis = found > worst ? x->name : *axis;
            worst = found > worst ? found : worst;
        }
    }
    return worst;
}

vx_short_text vx_geometry_shape(const vx_geometry *geometry)
{
    vx_short_text shape = {""};
    for (size_t a = 0; a < geometry->n_axes; a++)
        vx_append(shape.text, sizeof shape.text, "%s%" PRIu64, a > 0 ? " x " : "",
                  geometry->axes[a].length);
    return shape;
}

/* Adds a member and returns the object, or releases both and returns NULL. */
static json_t *with_member(json_t *object, const char *key, json_t *value)
{
    if (json_object_set_new(object, key, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *axis_to_json(const vx_axis *a)
{
    json_t *axis =
        json_pack("{so sI sf sf so so}", "name", vx_json_text(a->name), "length",
                  (json_int_t)a->length, "start", a->start, "step", a->step, "direction_cosines",
                  vx_json_numbers(a->cosines, 3), "units", vx_json_text(a->units));
    if (a->positions)
        axis = with_member(axis, "positions", vx_json_numbers(a->positions, a->length));
    if (a->spacetype[0])
        axis = with_member(axis, "spacetype", vx_json_text(a->spacetype));
    return axis;
}

json_t *vx_geometry_to_json(const vx_geometry *geometry)
{
    json_t *axes = json_array();
    for (size_t a = 0; a < geometry->n_axes; a++)
        axes = vx_json_append(axes, axis_to_json(&geometry->axes[a]));
    if (geometry->has_nifti)
        return json_pack("{so so}", "axes", axes, "nifti",
                         vx_json_numbers(geometry->nifti, VX_NIFTI_FORMS));
    return json_pack("{so}", "axes", axes);
}

static bool positions_from_json(vx_arena *arena, json_t *list, vx_axis *a)
{
    double *positions =
        json_array_size(list) == a->length ? VX_NEW(arena, double, a->length) : NULL;
    a->positions = positions;
    for (uint64_t i = 0; positions && i < a->length; i++) {
        if (!json_is_number(json_array_get(list, i)))
            return false;
        positions[i] = json_number_value(json_array_get(list, i));
    }
    return positions != NULL;
}

static bool axis_from_json(vx_arena *arena, json_t *value, vx_axis *a)
{
    const char *name, *units, *spacetype = "";
    json_t *positions = NULL;
    json_int_t length;
    bool matches;
    vx_status status =
        vx_json_unpack(arena->ctx, value, &matches, "{ss sI sF sF s[FFF] ss s?s s?o}", "name",
                       &name, "length", &length, "start", &a->start, "step", &a->step,
                       "direction_cosines", &a->cosines[0], &a->cosines[1], &a->cosines[2], "units",
                       &units, "spacetype", &spacetype, "positions", &positions);
    if (status != VOXCLUST_OK)
        arena->status = status;
    if (!matches || length < 1)
        return false;
    a->length = (uint64_t)length;
    snprintf(a->name, sizeof a->name, "%s", name);
    snprintf(a->units, sizeof a->units, "%s", units);
    snprintf(a->spacetype, sizeof a->spacetype, "%s", spacetype);
    return !positions || positions_from_json(arena, positions, a);
}

bool vx_geometry_from_json(vx_arena *arena, json_t *value, vx_geometry *geometry)
{
    json_t *axes = json_object_get(value, "axes");
    *geometry = (vx_geometry){.n_axes = json_array_size(axes)};
    if (geometry->n_axes == 0 || geometry->n_axes > VX_SPACE_AXES)
        return false;
    for (size_t a = 0; a < geometry->n_axes; a++)
        if (!axis_from_json(arena, json_array_get(axes, a), &geometry->axes[a]))
            return false;
    json_t *nifti = json_object_get(value, "nifti");
    geometry->has_nifti = json_array_size(nifti) == VX_NIFTI_FORMS;
    for (size_t i = 0; i < VX_NIFTI_FORMS; i++)
        geometry->nifti[i] = json_number_value(json_array_get(nifti, i));
    return vx_geometry_voxels(geometry) <= VX_MAX_VOXELS;
}

void vx_geometry_set_steps(vx_geometry *geometry, const double steps[VX_SPACE_AXES])
{
    for (vx_axis *axis = geometry->axes; axis < geometry->axes + geometry->n_axes; axis++) {
        double step = steps[VX_SPACE_AXES - 1 - vx_axis_direction(axis)];
        if (step > 1e-30 && step < 1e30) {
            axis->step = step;
            snprintf(axis->units, sizeof axis->units, "um");
        }
    }
}

vx_status vx_geometry_set_spacing(vx_context *ctx, const char *text, vx_geometry *geometry)
{
    double steps[VX_SPACE_AXES] = {0}; /* x, y and z, once all are read */
    bool valid = true;
    const char *at = text;
    for (char *end = NULL; valid && (!end || *end); at = end + 1) {
        double step = strtod(at, &end);
        valid = step > 0 && isfinite(step) && (*end == ',' || !*end) && steps[2] == 0;
        memmove(steps + 1, steps, 2 * sizeof *steps);
        steps[0] = step;
    }
    for (vx_axis *axis = geometry->axes; valid && axis < geometry->axes + geometry->n_axes;
         axis++) {
        double step = steps[vx_axis_direction(axis)];
        valid = step > 0 || axis->length == 1;
        *axis = vx_axis_new(axis_names[vx_axis_direction(axis)], axis->length);
        axis->step = step > 0 ? step : 1;
        snprintf(axis->units, sizeof axis->units, "%s", step > 0 ? "um" : "");
    }
    geometry->has_nifti = false;
    if (valid)
        return VOXCLUST_OK;
    return VX_BAD_USAGE(ctx,
                        "--spacing takes the sides of a voxel in micrometres, as Z,Y,X, or as Y,X "
                        "for a single slice; not '%s'",
                        text);
}

vx_status vx_shape_parse(vx_context *ctx, const char *text, uint64_t *n_frames,
                         vx_geometry *geometry)
{
    uint64_t lengths[1 + VX_SPACE_AXES];
    size_t n = 0;
    const char *at = text;
    bool valid;
    do
        valid = n < VX_COUNT(lengths) && vx_scan_count(&at, &lengths[n]) && lengths[n++] > 0;
    while (valid && (*at == ',' || *at == 'x') && at++);
    if (!valid || *at != '\0' || n < 2)
        return VX_BAD_USAGE(ctx, "--shape takes positive lengths as T,Z,Y,X, not '%s'", text);
    *n_frames = lengths[0];
    *geometry = vx_geometry_new(lengths + 1, n - 1);
    if (*n_frames > VX_MAX_FRAMES || vx_geometry_voxels(geometry) > VX_MAX_VOXELS)
        return VX_BAD_USAGE(ctx, "--shape %s is past the limit of %s frames or %s voxels", text,
                            vx_grouped(VX_MAX_FRAMES).text, vx_grouped(VX_MAX_VOXELS).text);
    return VOXCLUST_OK;
}
