#include "basis/incomplete.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A coefficient that has lost all but this share of its information counts as undetermined. */
#define WEAK 1e-4

/* The mean that is imputed falls off over this share of the recording. */
#define LEVEL_REACH (1.0 / 16)

vx_incomplete vx_incomplete_new(vx_arena *arena, const vx_plan *plan, bool imputes)
{
    size_t d = plan->basis.spec.d;
    vx_incomplete voxel = {
        .plan = plan, .imputes = imputes, .n_words = vx_div_up(plan->basis.spec.n_frames, 32)};
    voxel.pattern = VX_NEW(arena, uint32_t, voxel.n_words);
    voxel.factored = VX_NEW(arena, uint32_t, voxel.n_words);
    voxel.sums = VX_NEW(arena, double, plan->n_sums);
    voxel.ones = VX_NEW(arena, double, d);
    voxel.ramp = VX_NEW(arena, double, d);
    voxel.gram = VX_NEW(arena, double, d * plan->basis.width);
    voxel.factor = VX_NEW(arena, double, d * plan->basis.width);
    voxel.floor = VX_NEW(arena, double, d);
    if (imputes) {
        voxel.imputed = VX_NEW(arena, double, d);
        voxel.level = VX_NEW(arena, double, d);
        voxel.weight = VX_NEW(arena, double, d);
    }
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

static void solve_complete(const vx_plan *plan, double *x)
{
    size_t d = plan->basis.spec.d;
    for (size_t i = 0; i < d; i++)
        for (size_t s = vx_min(i, VX_BAND - 1); s > 0; s--)
            x[i] -= plan->bands[i].lower[s - 1] * x[i - s];
    for (size_t i = d; i-- > 0;) {
        x[i] *= plan->bands[i].inverse_pivot;
        for (size_t s = vx_min(d - 1 - i, VX_BAND - 1); s > 0; s--)
            x[i] -= plan->bands[i + s].lower[s - 1] * x[i + s];
    }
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

/* The coefficients of a slow curve through the samples that are present; for B-splines only. */
static void find_level(vx_incomplete *voxel)
{
    size_t d = voxel->plan->basis.spec.d;
    double keep = exp(-1 / (LEVEL_REACH * (double)d)), sum = 0, weight = 0;
    for (size_t j = 0; j < d; j++) {
        voxel->level[j] = sum = keep * sum + voxel->sums[j];
        voxel->weight[j] = weight = keep * weight + voxel->ones[j];
    }
    sum = weight = 0;
    for (size_t j = d; j-- > 0;) {
        voxel->level[j] = (voxel->level[j] + sum) / (voxel->weight[j] + weight);
        sum = keep * (sum + voxel->sums[j]);
        weight = keep * (weight + voxel->ones[j]);
    }
}

/* The level, and the complete fit of what the samples add to it: 0 where they are missing. */
static void impute(vx_incomplete *voxel)
{
    const vx_plan *plan = voxel->plan;
    int d = (int)plan->basis.spec.d;
    double *x = voxel->imputed, *rest = plan->bands ? x : voxel->weight;
    find_level(voxel);
    cblas_dcopy(d, voxel->sums, 1, rest, 1);
    for (int i = 0; i < d; i++)
        for (int j = i < VX_BAND ? 0 : i - VX_BAND + 1; j < d && j < i + VX_BAND; j++)
            rest[i] -= voxel->gram[(i > j ? i : j) * VX_BAND + abs(i - j)] * voxel->level[j];
    if (plan->bands)
        solve_complete(plan, x);
    else
        cblas_dgemv(CblasRowMajor, CblasNoTrans, d, d, 1, plan->inverse, d, rest, 1, 0, x, 1);
    cblas_daxpy(d, 1, voxel->level, 1, x, 1);
}

bool vx_incomplete_fit(vx_incomplete *voxel, float first, float squares, float *mean, float *noise)
{
    const vx_plan *plan = voxel->plan;
    const vx_basis_spec *spec = &plan->basis.spec;
    if (memcmp(voxel->pattern, voxel->factored, voxel->n_words * sizeof(uint32_t)) != 0) {
        memcpy(voxel->factored, voxel->pattern, voxel->n_words * sizeof(uint32_t));
        voxel->n_present = spec->n_frames;
        for (size_t w = 0; w < voxel->n_words; w++)
            voxel->n_present -= (size_t)__builtin_popcount(voxel->pattern[w]);
        if (voxel->n_present >= spec->d)
            factor(voxel);
    }

    double *x = voxel->sums, n = (double)voxel->n_present, sum = 0, sum_u = 0;
    for (size_t j = 0; j < plan->n_sums; j++) {
        sum += plan->trend[j].find[0] * x[j] * (double)spec->n_frames;
        sum_u += plan->trend[j].find[1] * x[j] * (double)spec->n_frames;
    }
    *mean = (float)(first + sum / n);
    *noise = 0;
    if (voxel->n_present < spec->d)
        return false;

    double slope = 0;
    if (spec->detrend != VX_DETREND_NONE && voxel->squares_u > 0)
        slope = (sum_u - sum * voxel->mean_u) / voxel->squares_u;
    for (size_t j = 0; j < spec->d; j++)
        x[j] -= (sum / n - slope * voxel->mean_u) * voxel->ones[j] + slope * voxel->ramp[j];
    if (voxel->imputes)
        impute(voxel);
    double explained = sum * sum / n + slope * slope * voxel->squares_u + solve(voxel);
    if (voxel->imputes)
        memcpy(x, voxel->imputed, spec->d * sizeof *x);
    drop_null_space(plan, x);
    for (size_t j = 0; j < spec->d && spec->detrend != VX_DETREND_RESIDUAL; j++)
        x[j] += (first + sum / n) * plan->level[j];
    *noise = vx_residual_noise(squares, explained, voxel->n_present, plan->rank);
    return true;
}
