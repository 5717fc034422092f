#include "basis/incomplete.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A coefficient that has lost all but this share of its information counts as undetermined. Above
 * it the fit is plain least squares, however it swings: basis/bridge.h sees to that. */
#define WEAK 1e-8

/* The sums of a voxel with zeros are large, and its noise would be lost in the usual allowance for
 * their rounding. This share of that is about their likely error. */
#define DOUBT_WITH_ZEROS 0.125

vx_incomplete vx_incomplete_new(vx_arena *arena, const vx_plan *plan)
{
    size_t d = plan->basis.spec.d;
    vx_incomplete voxel = {.plan = plan, .n_words = vx_pattern_words(plan->basis.spec.n_frames)};
    voxel.pattern = VX_NEW(arena, uint32_t, voxel.n_words);
    voxel.factored = VX_NEW(arena, uint32_t, voxel.n_words);
    voxel.sums = VX_NEW(arena, double, plan->n_sums);
    voxel.ones = VX_NEW(arena, double, d);
    voxel.ramp = VX_NEW(arena, double, d);
    voxel.gram = VX_NEW(arena, double, d * plan->basis.width);
    voxel.factor = VX_NEW(arena, double, d * plan->basis.width);
    voxel.floor = VX_NEW(arena, double, d);
    voxel.zeros = VX_NEW(arena, uint32_t, voxel.n_words);
    voxel.summed = VX_NEW(arena, uint32_t, voxel.n_words);
    voxel.zero_sums = VX_NEW(arena, double, plan->n_sums);
    return voxel;
}

static void leave_out_frames(vx_incomplete *voxel)
{
    const vx_plan *plan = voxel->plan;
    const vx_basis *basis = &plan->basis;
    double sum_u = 0, squares_u = (double)basis->spec.n_frames;
    memcpy(voxel->gram, plan->gram, basis->spec.d * basis->width * sizeof(double));
    for (size_t j = 0; j < basis->spec.d; j++) {
        voxel->ones[j] = plan->trend[j].remove[0];
        voxel->ramp[j] = plan->trend[j].remove[1];
    }
    for (size_t w = 0; w < voxel->n_words; w++) {
        for (uint32_t bits = voxel->pattern[w]; bits; bits &= bits - 1) {
            size_t f = 32 * w + (size_t)__builtin_ctz(bits);
            sum_u -= plan->u[f];
            squares_u -= plan->u[f] * plan->u[f];
            vx_basis_add_outer(basis, f, -1, voxel->gram);
            for (size_t s = 0; s < basis->width; s++) {
                voxel->ones[basis->first[f] + s] -= basis->values[f * basis->width + s];
                voxel->ramp[basis->first[f] + s] -=
                    basis->values[f * basis->width + s] * plan->u[f];
            }
        }
    }
    voxel->mean_u = sum_u / (double)voxel->n_present;
    voxel->squares_u = squares_u - sum_u * voxel->mean_u;
}

/* The smallest coefficients that fit would send the curve to 0 within a long gap, and so make
 * the voxel an outlier. Instead a slight penalty on the differences between the B-splines there
 * carries the curve across. A dense basis gets a slight ridge. */
static void bridge_gaps(vx_incomplete *voxel, double penalty)
{
    size_t d = voxel->plan->basis.spec.d, width = voxel->plan->basis.width;
    bool banded = voxel->plan->basis.spec.type == VX_BSPLINE;
    for (size_t i = 0; i < d && !banded; i++)
        voxel->gram[i * width] += penalty;
    for (size_t i = 1; i < d && banded; i++) {
        bool near_gap = false;
        for (size_t j = i - 1; j < vx_min(i + VX_BAND, d); j++)
            near_gap |= voxel->factor[j * width] == 0;
        voxel->gram[(i - 1) * width] += near_gap * penalty;
        voxel->gram[i * width] += near_gap * penalty;
        voxel->gram[i * width + 1] -= near_gap * penalty;
    }
}

static void factor(vx_incomplete *voxel)
{
    const vx_plan *plan = voxel->plan;
    size_t d = plan->basis.spec.d, width = plan->basis.width;
    double typical = 0;
    for (size_t i = 0; i < d; i++)
        typical += plan->gram[i * width] / (double)d;
    for (size_t i = 0; i < d; i++)
        voxel->floor[i] = WEAK * fmax(plan->gram[i * width], WEAK * typical);
    leave_out_frames(voxel);
    memcpy(voxel->factor, voxel->gram, d * width * sizeof(double));
    if (vx_band_factor(voxel->factor, d, width, voxel->floor) == 0)
        return;
    bridge_gaps(voxel, WEAK * typical);
    memcpy(voxel->factor, voxel->gram, d * width * sizeof(double));
    vx_band_factor(voxel->factor, d, width, NULL);
}

/* Solves in place, and gives the sum of squares that the solution explains. */
static double solve(const vx_incomplete *voxel)
{
    size_t d = voxel->plan->basis.spec.d, width = voxel->plan->basis.width;
    const double *factor = voxel->factor;
    double *x = voxel->sums, energy = 0;
    for (size_t i = 0; i < d; i++)
        for (size_t s = vx_min(i, width - 1); s > 0; s--)
            x[i] -= factor[i * width + s] * x[i - s];
    for (size_t i = d; i-- > 0;) {
        energy += x[i] * x[i] * factor[i * width];
        x[i] *= factor[i * width];
        for (size_t s = vx_min(d - 1 - i, width - 1); s > 0; s--)
            x[i] -= factor[(i + s) * width + s] * x[i + s];
    }
    return energy;
}

/* What no voxel's frames determine must be 0 here too. */
static void drop_null_space(const vx_plan *plan, double *x)
{
    size_t d = plan->basis.spec.d;
    for (size_t e = 0; e < d - plan->rank; e++) {
        const double *vector = plan->eigen.vectors + e * d;
        double overlap = 0;
        for (size_t j = 0; j < d; j++)
            overlap += vector[j] * x[j];
        for (size_t j = 0; j < d; j++)
            x[j] -= overlap * vector[j];
    }
}

/* Each zero added W times -first to the sums. Gives what they added to the squares. */
static double take_out_zeros(vx_incomplete *voxel, double first)
{
    const vx_plan *plan = voxel->plan;
    size_t n = plan->basis.spec.n_frames, size = voxel->n_words * sizeof(uint32_t);
    if (memcmp(voxel->zeros, voxel->summed, size) != 0) {
        memcpy(voxel->summed, voxel->zeros, size);
        memset(voxel->zero_sums, 0, plan->n_sums * sizeof *voxel->zero_sums);
        voxel->n_zeros = vx_pattern_count(voxel->zeros, n);
        for (size_t f = 0; (f = vx_pattern_next(voxel->zeros, n, f, true)) < n; f++)
            for (size_t s = 0; s < plan->width; s++)
                voxel->zero_sums[plan->basis.first[f] + s] += plan->weights[f * plan->width + s];
    }
    for (size_t j = 0; voxel->n_zeros > 0 && j < plan->n_sums; j++)
        voxel->sums[j] += first * voxel->zero_sums[j];
    return (double)voxel->n_zeros * first * first;
}

/* Whether the sums are those of the constant first + shift, to within their rounding. */
static bool sums_are_constant(const vx_incomplete *voxel, double first, double shift)
{
    const vx_basis *basis = &voxel->plan->basis;
    double terms = (double)basis->spec.n_frames * (double)basis->width / (double)basis->spec.d;
    double rounding = FLT_EPSILON * fabs(first + shift) * terms * (2 + sqrt(terms) / 4) /
                      (basis->spec.type == VX_BSPLINE ? VX_BAND : 1);
    for (size_t j = 0; j < basis->spec.d; j++)
        if (fabs(voxel->sums[j] - shift * voxel->ones[j]) > rounding)
            return false;
    return true;
}

bool vx_incomplete_fit(vx_incomplete *voxel, float first, float squares, float *mean, float *noise)
{
    const vx_plan *plan = voxel->plan;
    const vx_basis_spec *spec = &plan->basis.spec;
    if (memcmp(voxel->pattern, voxel->factored, voxel->n_words * sizeof(uint32_t)) != 0) {
        memcpy(voxel->factored, voxel->pattern, voxel->n_words * sizeof(uint32_t));
        voxel->n_present = spec->n_frames - vx_pattern_count(voxel->pattern, spec->n_frames);
        if (voxel->n_present >= spec->d)
            factor(voxel);
    }

    double in_zeros = take_out_zeros(voxel, first);
    double *x = voxel->sums, n = (double)voxel->n_present, sum = 0, sum_u = 0;
    for (size_t j = 0; j < plan->n_sums; j++) {
        sum += plan->trend[j].find[0] * x[j] * (double)spec->n_frames;
        sum_u += plan->trend[j].find[1] * x[j] * (double)spec->n_frames;
    }
    *mean = (float)(first + sum / n);
    *noise = 0;
    if (voxel->n_present < spec->d)
        return false;
    voxel->is_constant = voxel->n_zeros > 0 && sums_are_constant(voxel, first, sum / n);

    double slope = 0;
    if (spec->detrend != VX_DETREND_NONE && voxel->squares_u > 0)
        slope = (sum_u - sum * voxel->mean_u) / voxel->squares_u;
    for (size_t j = 0; j < spec->d; j++)
        x[j] -= (sum / n - slope * voxel->mean_u) * voxel->ones[j] + slope * voxel->ramp[j];
    double explained = sum * sum / n + slope * slope * voxel->squares_u + solve(voxel);
    drop_null_space(plan, x);
    for (size_t j = 0; j < spec->d && spec->detrend != VX_DETREND_RESIDUAL; j++)
        x[j] += (first + sum / n) * plan->level[j];
    if (voxel->n_zeros > 0)
        explained +=
            in_zeros - (1 - DOUBT_WITH_ZEROS) * vx_rounding_doubt(squares, voxel->n_present);
    *noise = vx_residual_noise(squares, explained, voxel->n_present, plan->rank);
    return true;
}
