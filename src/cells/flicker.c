#include "cells/flicker.h"

#include <math.h>

/* Calcium comes in transients, which have this skewness. Or a stimulus holds it up half the time,
 * and it then has this standard deviation as dF/F and, unlike a shutter, is not skewed far down. */
#define TRANSIENT_SKEWNESS 0.8
#define SUSTAINED_SWING 0.03
#define SUSTAINED_SKEWNESS (-0.75)

/* A gain is taken as it is if the background shows this much of it. */
#define SHOWN_SHARE 0.75

/* Flashes add variance, and may make the background's light seem this many times what it is. */
#define LIGHT_ERROR 2

/* A background with less than this share of the cells' light may be only their rims. */
#define RIM_LIGHT 0.1

/* Tissue vouches for flicker if this share of it is silent, to within this z-score of its energy.
 */
#define SILENT_SHARE 0.1
#define SILENT_Z 1.0F

/* In flicker the gain is the background's dF/F. It may be only this many times that if the
 * background has transients, which do not scale a cell's own light; and this many if tissue vouches
 * for it. */
#define FLARING_GAIN 0.5
#define VOUCHED_GAIN 3

/* The quiet voxels of a run, in intensity units. */
typedef struct {
    double mean;
    double light;    /* how much of the mean is light; 0 if that is not known */
    double contrast; /* by how much the bright voxels exceed it */
} background;

/* Shot noise has a variance that is proportional to the light, so the line through the variances
 * against the means tells how much light there is. */
static background describe(const vx_tile *tile, const vx_lighting *fit)
{
    double count = 0, means = 0, precision = 0, moment = 0, square = 0;
    for (size_t v = fit->begin; v < fit->end; v++) {
        double weight = fit->weights[v], gain = tile->gain[v], mean = tile->mean[v];
        count += weight;
        means += weight * mean;
        precision += weight * gain * gain;
        moment += weight * gain * gain * mean;
        square += weight * gain * gain * mean * mean;
    }
    double mean = moment / precision, excess = 0, excess_squared = 0;
    double light = count / precision * (square - mean * moment) / (means - mean * count);
    for (size_t v = fit->begin; v < fit->end; v++) {
        double above = tile->gain[v] > 0 ? fmax(tile->mean[v] - mean, 0) : 0;
        excess += above;
        excess_squared += above * above;
    }
    bool is_known = light > 0 && light < LIGHT_ERROR * mean;
    return (background){mean, is_known ? fmin(light, mean) : 0, excess_squared / excess};
}

/* Whether the courses of light explain some of the bright voxels down to their noise. */
static bool is_vouched_for(const vx_tile *tile, const vx_lighting *fit, background quiet)
{
    float *rest = fit->work, most = vx_chance_energy(tile->basis->rank, SILENT_Z);
    double n_bright = 0, n_silent = 0;
    for (size_t v = fit->begin; v < fit->end; v++) {
        if (tile->gain[v] == 0 || tile->mean[v] < quiet.mean + quiet.contrast)
            continue;
        tile->kernels->blend(
            (const float *[]){vx_tile_trace(tile, v), fit->offset, fit->gain},
            (float[]){1, -tile->gain[v], tile->gain[v] * (fit->level - tile->mean[v])}, 3,
            tile->stride, rest);
        n_silent += vx_tile_dot(tile, rest, rest) < most;
        n_bright++;
    }
    return n_silent >= SILENT_SHARE * n_bright;
}

static double skewness_of(const vx_tile *tile, const float *course)
{
    double squares = vx_tile_dot(tile, course, course), cubes = 0;
    for (size_t j = 0; j < tile->basis->d; j++)
        cubes += (double)course[j] * course[j] * course[j];
    return cubes / squares / sqrt(squares / (double)tile->basis->d);
}

static bool has_transients(const vx_tile *tile, const float *course)
{
    return skewness_of(tile, course) > TRANSIENT_SKEWNESS;
}

/* The first and the last plane lack a neighbour, so there the gradient misses some of the motion
 * along z, and that shows as a large gain which is not skewed. */
static bool could_be_calcium(const vx_tile *tile, const vx_lighting *fit)
{
    double n_frames = (double)tile->basis->plan.basis.spec.n_frames;
    bool is_outermost = (fit->begin == 0) != (fit->end == tile->n);
    bool is_large = sqrt(vx_tile_dot(tile, fit->gain, fit->gain) / n_frames) > SUSTAINED_SWING;
    return skewness_of(tile, fit->gain) >
           (is_large && !is_outermost ? SUSTAINED_SKEWNESS : TRANSIENT_SKEWNESS);
}

/* The fitted gain is flicker + activity, and the background shows light * flicker + flashes. The
 * three are independent, so the product of the two courses gives the energy of the flicker. The
 * gain keeps its part along the background's course, up to `most`, and as much of the rest as that
 * energy leaves room for. */
static void keep_flicker(const vx_tile *tile, const float *shown, double light, double most,
                         float *gain)
{
    double fitted = vx_tile_dot(tile, gain, gain), product = vx_tile_dot(tile, gain, shown);
    double along = product / vx_tile_dot(tile, shown, shown), explained = along * product;
    double rest = fmin(fmax((product / light - explained) / (fitted - explained), 0), 1);
    const float shares[] = {(float)rest, (float)(fmin(fmax(along, 0), most) - rest * along)};
    if (isfinite(along))
        tile->kernels->blend((const float *[]){gain, shown}, shares, 2, tile->stride, gain);
}

void vx_flicker_confirm(const vx_tile *tile, const vx_lighting *fit)
{
    float *offset = fit->offset, *shown = fit->work;
    float *gain = fit->gain;
    if (!could_be_calcium(tile, fit))
        return;
    const background quiet = describe(tile, fit);
    float height = (float)quiet.mean - fit->level;
    double light = fmax(quiet.light, RIM_LIGHT * quiet.contrast);
    bool is_vouched = !has_transients(tile, gain) && is_vouched_for(tile, fit, quiet);
    tile->kernels->blend((const float *[]){offset, gain}, (float[]){1, height}, 2, tile->stride,
                         shown);
    bool flares = has_transients(tile, shown); /* with flashes, or with neuropil */
    if (!(light > 0) || (is_vouched && (flares || quiet.light < light)))
        return;
    if (!flares &&
        vx_tile_dot(tile, gain, shown) >= SHOWN_SHARE * light * vx_tile_dot(tile, gain, gain))
        return;
    double most = is_vouched ? VOUCHED_GAIN : flares ? FLARING_GAIN : 1;
    keep_flicker(tile, shown, flares ? light / LIGHT_ERROR : light, most / light, gain);
    tile->kernels->blend((const float *[]){shown, gain}, (float[]){1, -height}, 2, tile->stride,
                         offset);
}
