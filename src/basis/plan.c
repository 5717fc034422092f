#include "basis/plan.h"

#include <cblas.h>
#include <float.h>
#include <math.h>
#include <string.h>

/* Relative to the largest eigenvalue of X'X: the square root of DBL_EPSILON, as in R's ginv. */
#define RANK_TOLERANCE 1.4901161193847656e-8

/* A coefficient may move by 1% of its standard error. Near a gap that error is huge, so the move
 * is also kept to 5% of the error that it would have if the others were known. */
#define ERROR_SHARE 0.01
#define CURVE_SHARE 0.05

static void centre_times(vx_plan *plan, double *mean, double *spread)
{
    const vx_basis_spec *spec = &plan->basis.spec;
    double n = (double)spec->n_frames, squares = 0, shift = 0;
    for (size_t f = 0; f < spec->n_frames; f++)
        shift += (spec->times[f] - spec->times[0]) / n;
    for (size_t f = 0; f < spec->n_frames; f++) {
        plan->u[f] = spec->times[f] - spec->times[0] - shift;
        squares += plan->u[f] * plan->u[f];
    }
    *mean = spec->times[0] + shift;
    *spread = squares > 0 ? sqrt(squares / n) : 1;
    for (size_t f = 0; f < spec->n_frames; f++)
        plan->u[f] /= *spread;
}

static void plan_sums(vx_plan *plan)
{
    const vx_basis *basis = &plan->basis;
    const vx_basis_spec *spec = &basis->spec;
    double n = (double)spec->n_frames, mean, spread;
    double detrending = spec->detrend != VX_DETREND_NONE;
    centre_times(plan, &mean, &spread);
    for (size_t f = 0; f < spec->n_frames; f++) {
        const double extra[2] = {1, plan->u[f]};
        for (size_t s = 0; s < plan->width; s++) {
            double w = s < basis->width ? basis->values[f * basis->width + s] : extra[s - spec->d];
            plan->weights[f * plan->width + s] = (float)w;
            plan->trend[basis->first[f] + s].remove[0] += w;
            plan->trend[basis->first[f] + s].remove[1] += w * plan->u[f] * detrending;
        }
    }
    if (spec->type != VX_BSPLINE) {
        plan->trend[spec->d].find[0] = 1 / n;
        plan->trend[spec->d + 1].find[1] = detrending / n;
        return;
    }
    /* B-splines sum to 1, and to t when weighted by the means of their inner knots. */
    for (size_t j = 0; j < spec->d; j++) {
        double u = 0;
        for (size_t i = 1; i < VX_BAND; i++)
            u += (vx_basis_knot(spec, j + i) - mean) / spread / (VX_BAND - 1);
        plan->trend[j].find[0] = 1 / n;
        plan->trend[j].find[1] = detrending * u / n;
    }
}

/* Leaves X'X both as a band matrix and where the eigenvectors will be. */
static void form_gram(vx_plan *plan)
{
    const vx_basis *basis = &plan->basis;
    size_t d = basis->spec.d, width = basis->width;
    bool dense = basis->spec.type != VX_BSPLINE;
    double *square = plan->eigen.vectors;
    if (dense)
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)d, (int)basis->spec.n_frames, 1,
                    basis->values, (int)d, 0, square, (int)d);
    for (size_t f = 0; f < basis->spec.n_frames && !dense; f++)
        vx_basis_add_outer(basis, f, 1, plan->gram);
    for (size_t i = 0; i < d; i++) {
        for (size_t s = 0; s < width && s <= i; s++) {
            double *in_band = &plan->gram[i * width + s], *in_square = &square[i * d + i - s];
            *in_band = *in_square = dense ? *in_square : *in_band;
        }
    }
}

static vx_status invert(vx_context *ctx, vx_plan *plan)
{
    size_t d = plan->basis.spec.d, width = plan->basis.width;
    vx_eigen *eigen = &plan->eigen;
    VX_TRY(vx_eigen_solve(ctx, eigen, d));
    size_t nullity = vx_eigen_nullity(eigen, d, RANK_TOLERANCE);
    plan->rank = d - nullity;

    double *scaled = eigen->work;
    const double *vectors = eigen->vectors + nullity * d;
    for (size_t e = 0; e < plan->rank; e++)
        for (size_t j = 0; j < d; j++)
            scaled[e * d + j] = vectors[e * d + j] / eigen->values[nullity + e];
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)d, (int)d, (int)plan->rank, 1,
                vectors, (int)d, scaled, (int)d, 0, plan->inverse, (int)d);

    for (size_t i = 0; i < d; i++) {
        for (size_t j = 0; j < d; j++)
            plan->level[i] += plan->inverse[i * d + j] * plan->trend[j].remove[0];
        double slack = ERROR_SHARE * sqrt(fmax(plan->inverse[i * d + i], 0));
        if (plan->gram[i * width] > 0)
            slack = fmin(slack, CURVE_SHARE / sqrt(plan->gram[i * width]));
        plan->slack[i] = (float)slack;
    }
    return VOXCLUST_OK;
}

static void factor(vx_plan *plan)
{
    size_t d = plan->basis.spec.d;
    double *band = plan->eigen.work;
    memcpy(band, plan->gram, d * VX_BAND * sizeof *band);
    vx_band_factor(band, d, VX_BAND, NULL);
    for (size_t i = 0; i < d; i++) {
        plan->bands[i].inverse_pivot = band[i * VX_BAND];
        memcpy(plan->bands[i].lower, band + i * VX_BAND + 1, sizeof plan->bands[i].lower);
    }
}

vx_plan vx_plan_new(vx_arena *arena, const vx_basis_spec *spec)
{
    size_t d = spec->d, extra = spec->type == VX_BSPLINE ? 0 : 2;
    vx_plan plan = {.basis = vx_basis_new(arena, spec), .n_sums = d + extra};
    plan.width = plan.basis.width + extra;
    plan.weights = VX_NEW(arena, float, spec->n_frames *plan.width);
    plan.u = VX_NEW(arena, double, spec->n_frames);
    plan.trend = VX_NEW(arena, vx_trend_row, plan.n_sums);
    plan.gram = VX_NEW(arena, double, d *plan.basis.width);
    plan.eigen = vx_eigen_new(arena, d);
    plan.inverse = VX_NEW(arena, double, d *d);
    plan.bands = VX_NEW(arena, vx_band_row, d);
    plan.level = VX_NEW(arena, double, d);
    plan.slack = VX_NEW(arena, float, d);
    if (!plan.slack)
        return plan;
    plan_sums(&plan);
    form_gram(&plan);
    arena->status = invert(arena->ctx, &plan);
    if (spec->type == VX_BSPLINE && plan.rank == d)
        factor(&plan);
    else
        plan.bands = NULL;
    return plan;
}

void vx_plan_warn(vx_context *ctx, const vx_plan *plan)
{
    const vx_basis_spec *spec = &plan->basis.spec;
    const double *t = spec->times;
    if (plan->rank == spec->d)
        return;
    size_t widest = 1;
    for (size_t f = 2; f < spec->n_frames; f++)
        if (t[f] - t[f - 1] > t[widest] - t[widest - 1])
            widest = f;
    vx_warn(ctx,
            "the frames determine only %zu of the %zu basis functions (the longest gap is "
            "from time %g to %g), so the fit takes the smallest coefficients that match; a "
            "smaller --basis avoids this",
            plan->rank, spec->d, t[widest - 1], t[widest]);
}

double vx_rounding_doubt(float sum, size_t n_terms)
{
    return sum * FLT_EPSILON * (8 + sqrt((double)n_terms));
}

float vx_residual_noise(float squares, double explained, size_t n_samples, size_t rank)
{
    double residual = squares - explained - vx_rounding_doubt(squares, n_samples);
    bool in_range = squares > FLT_MIN / FLT_EPSILON && squares < FLT_MAX;
    return in_range && residual > 0 && n_samples > rank
               ? (float)sqrt(residual / (double)(n_samples - rank))
               : 0;
}

size_t vx_band_factor(double *band, size_t d, size_t width, const double *floor)
{
    size_t n_zero = 0;
    for (size_t i = 0; i < d; i++) {
        double *row = band + i * width, pivot = row[0];
        size_t reach = vx_min(i, width - 1);
        /* First row[s] becomes L[i][i - s] * D[i - s], from the left. */
        for (size_t s = reach; s > 0; s--)
            for (size_t t = s + 1; t <= reach; t++)
                row[s] -= row[t] * band[(i - s) * width + t - s];
        for (size_t s = 1; s <= reach; s++) {
            double lower = row[s] * band[(i - s) * width];
            pivot -= lower * row[s];
            row[s] = lower;
        }
        bool sound = pivot > (floor ? floor[i] : 0);
        row[0] = sound ? 1 / pivot : 0;
        n_zero += !sound;
    }
    return n_zero;
}
