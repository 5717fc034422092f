#include "cells/nuisance.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/select.h"
#include "cells/flicker.h"

enum {
    ROUNDS = 3,
    LEAST_RUN = 1024, /* among fewer voxels, the patterns could fit the cells themselves */
    FEWEST_VOXELS = 100
};

/* A voxel has half the weight once its excess energy is this much above the lower quartile's. */
#define QUIET 0.05F

/* A true gradient may differ from the one that is taken by this many times the contrast. */
#define GRADIENT_ERROR 1.0F

vx_nuisance vx_nuisance_new(vx_arena *arena, const vx_region *largest, size_t stride)
{
    uint64_t n = vx_region_voxels(largest);
    vx_nuisance nuisance = {.patterns = VX_NEW(arena, float, n *VX_PATTERNS)};
    nuisance.courses = VX_NEW(arena, float, largest->size[VX_Z] * VX_PATTERNS * stride);
    nuisance.weights = VX_NEW(arena, float, n);
    nuisance.products = VX_NEW(arena, float, n *VX_PATTERNS);
    nuisance.sums = VX_NEW(arena, float, VX_PATTERNS *stride);
    return nuisance;
}

/* The first and second differences of the mean image along an axis. */
static void differentiate(const vx_tile *tile, size_t voxel, vx_place place, size_t axis,
                          float *slope, float *bend)
{
    vx_place step = {{0}};
    step.at[axis] = 1;
    int32_t after = vx_tile_voxel(tile, place, step);
    step.at[axis] = -1;
    int32_t before = vx_tile_voxel(tile, place, step);
    float gain = tile->size[axis] < 3 ? 0 : tile->gain[voxel];
    float ahead = after < 0 ? 0 : tile->mean[after] - tile->mean[voxel];
    float behind = before < 0 ? 0 : tile->mean[voxel] - tile->mean[before];
    *slope = gain * (ahead + behind) / 2;
    *bend = gain * (ahead - behind);
}

/* Gives the level from which the mean image counts. */
static float find_patterns(vx_nuisance *nuisance, const vx_tile *tile)
{
    double sum = 0, count = 0;
    for (size_t v = 0; v < tile->n; v++) {
        sum += tile->mean[v];
        count += tile->gain[v] > 0;
    }
    float level = (float)(sum / fmax(count, 1));
    for (size_t v = 0; v < tile->n; v++) {
        float *pattern = nuisance->patterns + v * VX_PATTERNS, gain = tile->gain[v];
        const vx_place place = vx_tile_place(tile, v);
        pattern[0] = gain;
        pattern[1] = gain * (tile->mean[v] - level);
        for (size_t a = 0; a < VX_SPACE_AXES; a++)
            differentiate(tile, v, place, a, &pattern[VX_LIGHT_PATTERNS + a],
                          &pattern[VX_LIGHT_PATTERNS + VX_SPACE_AXES + a]);
    }
    return level;
}

/* From the energies in tile->spare, averaged with each voxel's neighbours along x and y. Gives the
 * number of fitted voxels. */
static size_t weigh(vx_nuisance *nuisance, const vx_tile *tile, size_t first)
{
    const ptrdiff_t steps[] = {0, -1, 1, -tile->size[VX_X], tile->size[VX_X]};
    float *weights = nuisance->weights + first, rank = (float)tile->basis->rank;
    size_t n_fitted = 0;
    for (size_t i = 0; i < nuisance->run; i++) {
        float sum = 0, count = 0;
        for (size_t s = 0; s < VX_COUNT(steps); s++) {
            size_t other = i + (size_t)steps[s];
            bool counts = other < nuisance->run && tile->gain[first + other] > 0;
            sum += counts ? tile->spare[first + other] : 0;
            count += counts ? rank : 0;
        }
        weights[i] = tile->gain[first + i] > 0 ? fmaxf(sum / count - 1, 0) : -1;
        n_fitted += tile->gain[first + i] > 0;
    }
    float usual = n_fitted ? vx_select(weights, nuisance->run, vx_div_up(n_fitted, 4)).value : 0;
    for (size_t i = 0; i < nuisance->run; i++) {
        float excess = weights[i] / (QUIET + usual);
        weights[i] = weights[i] < 0 ? 0 : 1 / (1 + excess * excess);
    }
    return n_fitted;
}

/* Weighted least squares. A pattern that is absent, or follows from the others, gets no course. */
static void regress(vx_nuisance *nuisance, const vx_tile *tile, size_t first, float *courses)
{
    enum { P = VX_PATTERNS };
    double gram[P][P] = {{0}};
    float inverse[P][P];
    for (size_t v = first; v < first + nuisance->run; v++) {
        const float *pattern = nuisance->patterns + v * P;
        float *weighted = nuisance->products + v * P;
        for (size_t i = 0; i < P; i++) {
            weighted[i] = nuisance->weights[v] * pattern[i];
            for (size_t j = 0; j <= i; j++)
                gram[i][j] += (double)weighted[i] * pattern[j];
        }
    }
    for (size_t i = 0; i < P; i++)
        gram[i][i] = gram[i][i] > 0 ? gram[i][i] * (1 + 1e-5) : 1;
    bool is_solved = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', P, *gram, P) == 0 &&
                     LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', P, *gram, P) == 0;
    for (size_t i = 0; i < P; i++)
        for (size_t j = 0; j < P; j++)
            inverse[i][j] = is_solved ? (float)fmin(gram[vx_max(i, j)][vx_min(i, j)], 1e37) : 0;
    int stride = (int)tile->stride;
    cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, P, stride, (int)nuisance->run, 1,
                nuisance->products + first * P, P, vx_tile_trace(tile, first), stride, 0,
                nuisance->sums, stride);
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, P, stride, P, 1, *inverse, P,
                nuisance->sums, stride, 0, courses, stride);
}

/* Leaves the energy of what remains in tile->spare. Only the last round keeps that remainder. */
static void subtract(vx_nuisance *nuisance, vx_tile *tile, size_t first, const float *courses,
                     bool keeps)
{
    const float *rows[1 + VX_PATTERNS];
    float weights[1 + VX_PATTERNS] = {1};
    for (size_t i = 0; i < VX_PATTERNS; i++)
        rows[1 + i] = courses + i * tile->stride;
    for (size_t v = first; v < first + nuisance->run; v++) {
        float *rest = keeps ? vx_tile_trace(tile, v) : nuisance->sums;
        if (tile->gain[v] == 0)
            continue;
        rows[0] = vx_tile_trace(tile, v);
        for (size_t i = 0; i < VX_PATTERNS; i++)
            weights[1 + i] = -nuisance->patterns[v * VX_PATTERNS + i];
        tile->kernels->blend(rows, weights, VX_COUNT(rows), tile->stride, rest);
        tile->spare[v] = vx_tile_dot(tile, rest, rest);
        tile->energy[v] = keeps ? tile->spare[v] : tile->energy[v];
    }
}

/* The largest step in the mean image between a voxel and one that shares a face with it. */
static float contrast(const vx_tile *tile, size_t voxel)
{
    const vx_place place = vx_tile_place(tile, voxel);
    float most = 0;
    for (size_t side = 0; side < 2 * (size_t)VX_SPACE_AXES; side++) {
        vx_place step = {{0}};
        step.at[side / 2] = side % 2 ? 1 : -1;
        int32_t other = vx_tile_voxel(tile, place, step);
        float rise = other < 0 ? 0 : fabsf(tile->mean[other] - tile->mean[voxel]);
        most = rise > most ? rise : most;
    }
    return most;
}

/* Differences between voxels give only a rough gradient. So each voxel also loses its own share of
 * each motion, up to what the contrast around it could explain. */
static void correct_gradients(const vx_nuisance *nuisance, vx_tile *tile, size_t first,
                              const float *courses)
{
    const float *motion = courses + VX_LIGHT_PATTERNS * tile->stride;
    float sizes[VX_MOTION_PATTERNS];
    for (size_t a = 0; a < VX_MOTION_PATTERNS; a++)
        sizes[a] = vx_tile_dot(tile, motion + a * tile->stride, motion + a * tile->stride);
    for (size_t v = first; v < first + nuisance->run; v++) {
        float *trace = vx_tile_trace(tile, v);
        float bound = GRADIENT_ERROR * tile->gain[v] * contrast(tile, v);
        for (size_t a = 0; a < VX_MOTION_PATTERNS; a++) {
            if (!(bound * bound * sizes[a] >= 1)) /* no more than noise would have there */
                continue;
            const float *course = motion + a * tile->stride;
            float share = vx_tile_dot(tile, trace, course) / sizes[a];
            float taken = share < -bound ? -bound : share > bound ? bound : share;
            vx_tile_add(tile, trace, -taken, course);
            tile->energy[v] -= taken * (2 * share - taken) * sizes[a];
        }
    }
}

vx_status vx_nuisance_remove(vx_nuisance *nuisance, vx_tile *tile)
{
    size_t plane = tile->region.size[VX_Y] * tile->region.size[VX_X];
    size_t size = VX_PATTERNS * tile->stride;
    nuisance->run = plane >= LEAST_RUN ? plane : tile->n;
    float level = find_patterns(nuisance, tile);
    cblas_scopy((int)tile->n, tile->energy, 1, tile->spare, 1);
    for (size_t first = 0; first < tile->n; first += nuisance->run) {
        float *courses =
            memset(nuisance->courses + first / nuisance->run * size, 0, size * sizeof *courses);
        const vx_lighting lighting = {first,   first + nuisance->run,  nuisance->weights, level,
                                      courses, courses + tile->stride, nuisance->sums};
        for (size_t round = 1; weigh(nuisance, tile, first) >= FEWEST_VOXELS && round <= ROUNDS;
             round++) {
            VX_TRY(vx_poll(tile->ctx));
            regress(nuisance, tile, first, courses);
            vx_flicker_confirm(tile, &lighting);
            subtract(nuisance, tile, first, courses, round == ROUNDS);
        }
        correct_gradients(nuisance, tile, first, courses);
    }
    return VOXCLUST_OK;
}
