#include "assemblies/series.h"

#include <cblas.h>
#include <float.h>
#include <math.h>
#include <string.h>

/* Of the largest swing. A series that was smoothed has next to no residuals. */
#define LEAST_NOISE 1e-4

/* The mean of the samples present from `begin` to `end` - 1, or `otherwise`. */
static double mean_of(const double *samples, size_t begin, size_t end, double otherwise)
{
    double sum = 0, n = 0;
    for (size_t f = begin; f < end; f++) {
        sum += isfinite(samples[f]) ? samples[f] : 0;
        n += isfinite(samples[f]) != 0;
    }
    return n > 0 ? sum / n : otherwise;
}

static void add_sample(const vx_basis *x, size_t f, double value, double *sums)
{
    for (size_t s = 0; s < VX_BAND; s++)
        sums[x->first[f] + s] += value * x->values[f * VX_BAND + s];
}

/* X'y. A run of missing samples is bridged by a line between the means of as many on either side,
 * so that a short one follows the signal and a long one invents none. */
static void form_sums(const vx_basis *x, const double *samples, double *sums)
{
    size_t n = x->spec.n_frames;
    memset(sums, 0, x->spec.d * sizeof *sums);
    for (size_t f = 0; f < n;) {
        size_t length = 0;
        while (f + length < n && isnan(samples[f + length]))
            length++;
        if (length == 0) {
            add_sample(x, f, samples[f], sums);
            f++;
            continue;
        }
        double after = mean_of(samples, f + length, vx_min(f + 2 * length, n), NAN);
        double before = mean_of(samples, f - vx_min(f, length), f, after);
        double slope = isnan(after) ? 0 : (after - before) / (double)(length + 1);
        for (size_t i = 1; i <= length; i++, f++)
            add_sample(x, f, before + slope * (double)i, sums);
    }
}

static double residual_noise(const vx_plan *plan, const double *samples, const double *sums,
                             double *coefficients)
{
    size_t n_frames = plan->basis.spec.n_frames;
    int d = (int)plan->basis.spec.d;
    double squares = 0, n = 0;
    cblas_dgemv(CblasRowMajor, CblasNoTrans, d, d, 1, plan->inverse, d, sums, 1, 0, coefficients,
                1);
    for (size_t f = 0; f < n_frames; f++) {
        double residual = samples[f] - vx_basis_value(&plan->basis, coefficients, f);
        squares += isnan(residual) ? 0 : residual * residual;
        n += !isnan(residual);
    }
    return sqrt(squares / (n * (1 - (double)plan->rank / (double)n_frames)));
}

vx_cell vx_series_fit(const vx_trace_basis *basis, double *samples, double *work, float *trace)
{
    size_t d = basis->d, n_frames = basis->plan.basis.spec.n_frames, n = 0;
    double mean = mean_of(samples, 0, n_frames, NAN), lowest = INFINITY, highest = -INFINITY;
    for (size_t f = 0; f < n_frames; f++) {
        if (!isfinite(samples[f]))
            continue;
        lowest = samples[f] < lowest ? samples[f] : lowest;
        highest = samples[f] > highest ? samples[f] : highest;
        n++;
    }
    double swing = highest - lowest;
    vx_cell cell = {.kind = VX_ARTEFACT, .level = fabs(mean) < FLT_MAX ? (float)mean : NAN};
    if (n < VX_MIN_TRACE_FRAMES / 2 || !(swing * LEAST_NOISE > FLT_MIN && swing < FLT_MAX) ||
        isnan(cell.level))
        return cell;

    for (size_t f = 0; f < n_frames; f++)
        samples[f] = isfinite(samples[f]) ? (samples[f] - mean) / swing : NAN;
    form_sums(&basis->plan.basis, samples, work);
    double noise = fmax(residual_noise(&basis->plan, samples, work, work + d), LEAST_NOISE);
    cblas_dscal((int)d, 1 / noise, work, 1);
    vx_trace_from_sums(basis, work, work + d, trace);
    cell.kind = VX_SOMA;
    cell.gain = (float)(noise * swing);
    cell.snr = cblas_snrm2((int)d, trace, 1) / sqrtf((float)n_frames);
    return cell;
}
