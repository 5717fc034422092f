#include "cells/measure.h"

#include <math.h>

#include "base/select.h"

enum { PROBES = 6, PROBE_PLACES = 8, SURROUND = 32 };

/* A line is an artefact if this share of the signal goes on along it, far beyond the cell, and
 * much less goes on across it and around it. */
#define ALONG_A_LINE 0.15F
#define ACROSS_A_LINE 0.4F
#define AROUND_A_LINE 0.25F
#define BESIDE_A_CELL 0.4F

/* Calcium rises in transients. What only ever falls is a shadow, or the fill of a moving border. */
#define LEAST_SKEWNESS (-2.0F)

/* A blood vessel is darker than its surround, and flutters: it has less than this skewness, and its
 * standard deviation is less than this share of its light. */
#define VESSEL_SKEWNESS 1.0F
#define VESSEL_SWING 0.03F

/* A soma has at least this share of the usual volume, and is at most this much longer than wide. */
#define SOMA_VOLUME 0.3F
#define SOMA_ELONGATION 2.2F

/* The baseline is the level that the curve is under for one part in this many of the time. Noise
 * alone puts that this many of its standard deviations too low. */
enum { BASELINE_PART = 5 };
#define BASELINE_Z 0.8416F

typedef struct {
    const vx_footprints *footprints;
    const vx_tile *tile;
    const uint32_t *voxels;
    size_t n;
    const float *trace;
    float mean; /* its light, in the units of the trace's curve */
    bool is_resolved;
} subject;

/* The signal in a few of the cell's voxels once they are moved by `step`; NaN outside the tile. */
static float probe(const subject *s, vx_place step)
{
    float sum = 0, count = 0;
    for (size_t i = 0; i < s->n; i += vx_div_up(s->n, PROBES)) {
        int32_t v = vx_tile_voxel(s->tile, vx_tile_place(s->tile, s->voxels[i]), step);
        sum += v < 0 ? 0 : vx_tile_dot(s->tile, vx_tile_trace(s->tile, (size_t)v), s->trace);
        count += v < 0 ? 0 : 1;
    }
    return count > 0 ? sum / count : NAN;
}

/* The share of the signal that goes on along an axis, to the side where it is more. It must be
 * there at all places but one, so that other cells of an assembly do not pass for a line. */
static float reach_along(const subject *s, size_t axis, float own)
{
    float most = 0, spacing = fmaxf(s->footprints->radius[axis], 1.5F);
    for (int32_t side = -1; side <= 1; side += 2) {
        float least[2] = {INFINITY, INFINITY};
        size_t n = 0;
        for (size_t i = 0; i < PROBE_PLACES && least[1] > ALONG_A_LINE / 4; i++) {
            vx_place step = {{0}};
            step.at[axis] = side * (int32_t)((float)(i + 3) * spacing);
            float share = probe(s, step) / own;
            n += isnan(share) ? 0 : 1;
            least[1] = fminf(least[1], fmaxf(least[0], isnan(share) ? INFINITY : share));
            least[0] = fminf(least[0], share);
        }
        most = fmaxf(most, n > PROBE_PLACES * 3 / 4 ? least[1] : n > 3 ? least[0] : 0);
    }
    return most;
}

/* The mean share of the signal at the n nearest places on each diagonal. */
static float share_around(const subject *s, int32_t n, float own)
{
    float sum = 0, count = 0;
    for (int32_t i = 0; i < 4 * n; i++) {
        int32_t place = i / 4 + 3;
        vx_place step = {{0}};
        for (size_t a = VX_Y; a <= VX_X; a++)
            step.at[a] = (i >> (a - VX_Y) & 1 ? -1 : 1) *
                         (int32_t)((float)place * fmaxf(s->footprints->radius[a], 1.5F) / 2);
        float share = probe(s, step) / own;
        sum += isnan(share) ? 0 : share;
        count += isnan(share) ? 0 : 1;
    }
    return count > 0 ? sum / count : 0;
}

/* The signal of a dense assembly is found off the line too, and unlike a sheet's it fades beside
 * the cell. */
static bool is_among_its_like(const subject *s, float along, float own)
{
    return share_around(s, PROBE_PLACES, own) >= AROUND_A_LINE * along &&
           share_around(s, 1, own) < BESIDE_A_CELL;
}

static bool touches_edge(const subject *s, size_t axis)
{
    return vx_tile_edge_distance(s->tile, s->voxels, s->n, axis) == 0;
}

static bool is_near_edge(const subject *s, size_t axis)
{
    return (float)vx_tile_edge_distance(s->tile, s->voxels, s->n, axis) <=
           2 * s->footprints->radius[axis];
}

/* Whether the mean image is brighter at most places two and four radii away. */
static bool is_dark(const subject *s)
{
    const vx_tile *tile = s->tile;
    const float *radius = s->footprints->radius;
    float level = 0;
    int balance = 0;
    for (size_t i = 0; i < s->n; i++)
        level += tile->mean[s->voxels[i]] / (float)s->n;
    for (int i = 0; i < SURROUND; i++) {
        float angle = 2 * (float)M_PI * (float)i / SURROUND, far = i % 2 ? 2 : 4;
        const vx_place step = {{0, (int32_t)(far * radius[VX_Y] * sinf(angle)),
                                (int32_t)(far * radius[VX_X] * cosf(angle))}};
        int32_t v = vx_tile_voxel(tile, vx_tile_place(tile, s->voxels[0]), step);
        balance += v < 0 ? 0 : tile->mean[v] > level ? 1 : -1;
    }
    return balance > 0;
}

static bool is_shadow(const subject *s)
{
    const vx_trace_basis *basis = s->tile->basis;
    float energy = vx_tile_dot(s->tile, s->trace, s->trace), skewness = 0;
    for (size_t j = 0; j < basis->d; j++)
        skewness += powf(s->trace[j] / sqrtf(energy / (float)basis->d), 3) / (float)basis->d;
    float deviation = sqrtf(energy / (float)basis->plan.basis.spec.n_frames);
    return skewness < LEAST_SKEWNESS || (s->is_resolved && skewness < VESSEL_SKEWNESS &&
                                         deviation < VESSEL_SWING * s->mean && is_dark(s));
}

static bool is_on_a_line(const subject *s)
{
    if (s->tile->size[VX_Y] == 1 || s->tile->size[VX_X] == 1)
        return false;
    float own = probe(s, (vx_place){{0}});
    float along_y = reach_along(s, VX_Y, own), along_x = reach_along(s, VX_X, own);
    float along = fmaxf(along_y, along_x), across = fminf(along_y, along_x);
    if (along <= ALONG_A_LINE || is_among_its_like(s, along, own))
        return false;
    /* In a corner, two edges meet. Among patches, a long region is anatomy unless it is an edge. */
    if (across >= ACROSS_A_LINE * along)
        return s->is_resolved && is_near_edge(s, VX_Y) && is_near_edge(s, VX_X);
    return s->is_resolved || touches_edge(s, along_y > along_x ? VX_X : VX_Y);
}

/* The ratio of the axes of its ellipse in the plane, with y and x in these units. */
static float elongation(const subject *s, const vx_footprint *cell, float y_unit, float x_unit)
{
    float yy = 1 / (12 * y_unit * y_unit), xx = 1 / (12 * x_unit * x_unit), xy = 0;
    for (size_t i = 0; i < s->n; i++) {
        const vx_place place = vx_tile_place(s->tile, s->voxels[i]);
        float y = ((float)place.at[VX_Y] - cell->centre[VX_Y]) / y_unit;
        float x = ((float)place.at[VX_X] - cell->centre[VX_X]) / x_unit;
        yy += y * y / (float)s->n;
        xy += x * y / (float)s->n;
        xx += x * x / (float)s->n;
    }
    float middle = (yy + xx) / 2, half = hypotf((yy - xx) / 2, xy);
    return sqrtf((middle + half) / (middle - half));
}

/* A soma is round, or shaped like the usual cell. An edge of the image may hide half of it. */
static vx_cell_kind kind_of(const subject *s, const vx_footprint *cell)
{
    const float *radius = s->footprints->radius;
    if (is_shadow(s) || is_on_a_line(s))
        return VX_ARTEFACT;
    float seen = touches_edge(s, VX_Y) || touches_edge(s, VX_X) ? 0.5F : 1;
    bool is_line = s->tile->size[VX_Y] == 1 || s->tile->size[VX_X] == 1;
    float longer =
        is_line ? 1
                : fminf(elongation(s, cell, radius[VX_Y], radius[VX_X]), elongation(s, cell, 1, 1));
    bool is_compact = (float)s->n >= SOMA_VOLUME * seen * s->footprints->volume &&
                      longer * seen <= SOMA_ELONGATION;
    return is_compact ? VX_SOMA : VX_PROCESS;
}

/* The baseline of the trace, whose mean is 0, as a value of its curve. */
static float baseline(const subject *s)
{
    const vx_trace_basis *basis = s->tile->basis;
    float low = 0, *raised = s->tile->work;
    for (size_t j = 0; j < basis->d; j++)
        low = fminf(low, s->trace[j]);
    for (size_t j = 0; j < basis->d; j++)
        raised[j] = s->trace[j] - low;
    float value = low + vx_select(raised, basis->d, basis->d / BASELINE_PART).value + BASELINE_Z;
    return fminf(value, 0) * sqrtf((float)basis->d / (float)basis->plan.basis.spec.n_frames);
}

vx_cell vx_cell_measure(const vx_footprints *footprints, const vx_tile *tile, size_t cell,
                        const uint32_t *voxels, size_t n_voxels, const vx_calibration *calibration,
                        float *trace)
{
    const vx_footprint *footprint = &footprints->cells[cell];
    float noise = sqrtf(footprint->variance * footprints->null_level), light = 0, unit = 0;
    for (size_t j = 0; j < tile->stride; j++)
        trace[j] = footprints->traces[cell * tile->stride + j] / noise;
    for (const uint32_t *v = voxels; v < voxels + n_voxels; v++) {
        float weight = footprints->members[*v].weight * tile->gain[*v];
        light += weight * (float)(tile->mean[*v] - calibration->dark);
        unit += weight;
    }

    float mean = light / noise;
    const subject s = {footprints, tile, voxels, n_voxels, trace, mean, calibration->is_resolved};

    /* F is at least a tenth of the mean, and the noise, so that a dark cell does not blow up. */
    float low = baseline(&s), rest = fmaxf(fmaxf(mean + low, mean / 10), 1);
    rest = calibration->is_centred ? unit / noise : rest;
    float signal = vx_tile_dot(tile, trace, trace) - (float)tile->basis->rank;
    vx_cell measured = {.n_voxels = (uint32_t)n_voxels,
                        .kind = kind_of(&s, footprint),
                        .snr =
                            sqrtf(fmaxf(signal, 0) / (float)tile->basis->plan.basis.spec.n_frames),
                        .gain = 1 / rest,
                        .level = -low / rest};
    for (size_t a = 0; a < VX_SPACE_AXES; a++)
        measured.centre[a] = (float)tile->region.start[a] + footprint->centre[a];
    return measured;
}

void vx_cell_weigh(const vx_footprints *footprints, const vx_tile *tile, const uint32_t *voxels,
                   size_t n_voxels, float *weights)
{
    double total = 0;
    for (size_t i = 0; i < n_voxels; i++)
        total += (double)footprints->members[voxels[i]].weight * tile->gain[voxels[i]];
    for (size_t i = 0; i < n_voxels; i++)
        weights[i] =
            (float)((double)footprints->members[voxels[i]].weight * tile->gain[voxels[i]] / total);
}
