#include "cells/traces.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum {
    FRAMES_PER_FUNCTION = 4,
    USUAL_MOST = 256,
    LARGE_LEAST = 128,        /* however large the volume */
    LONGEST_KNOT_FRAMES = 200 /* beyond which a transient is lost in its interval */
};

#define MOST_COEFFICIENTS 4e9 /* some 8 GB of store */

size_t vx_trace_basis_size(uint64_t n_voxels, uint64_t n_frames)
{
    size_t affordable = vx_max(LARGE_LEAST, (uint64_t)(MOST_COEFFICIENTS / (double)n_voxels));
    size_t d = vx_min(n_frames / FRAMES_PER_FUNCTION, vx_min(USUAL_MOST, affordable));
    d = vx_max(d, vx_div_up(n_frames, LONGEST_KNOT_FRAMES / 2));
    return vx_min(vx_max(d, VX_MIN_TRACE_BASIS), VX_MAX_BASIS);
}

vx_status vx_trace_basis_check(vx_context *ctx, const vx_basis_spec *spec, const char *name)
{
    size_t least =
        vx_max(VX_MIN_TRACE_BASIS, vx_min(spec->n_frames / LONGEST_KNOT_FRAMES, VX_MAX_BASIS));
    if (spec->n_frames < VX_MIN_TRACE_FRAMES)
        return VX_BAD_INPUT(ctx, "%s has too few frames to tell activity from chance: %zu, not %d",
                            name, spec->n_frames, VX_MIN_TRACE_FRAMES);
    if (spec->type != VX_BSPLINE)
        return VX_BAD_INPUT(
            ctx, "the %s basis of %s is not local in time; fit with --basis-type bspline",
            vx_basis_names[spec->type], name);
    if (spec->d < least)
        return VX_BAD_INPUT(ctx,
                            "the basis of %s is too coarse to follow cells: %zu functions for %zu "
                            "frames; fit with --basis %zu or more",
                            name, spec->d, spec->n_frames, least);
    if (2 * spec->d > spec->n_frames)
        return VX_BAD_INPUT(ctx,
                            "the basis of %s is too fine to measure the noise: %zu functions for "
                            "%zu frames; fit with --basis %zu or less",
                            name, spec->d, spec->n_frames, spec->n_frames / 2);
    return VOXCLUST_OK;
}

void vx_trace_remove_drift(const vx_trace_basis *basis, float *trace)
{
    int d = (int)basis->d;
    for (const float *slow = basis->slow; slow < basis->slow + basis->n_slow * basis->stride;
         slow += basis->stride)
        cblas_saxpy(d, (float)-cblas_dsdot(d, slow, 1, trace, 1), slow, 1, trace, 1);
}

void vx_trace_from_sums(const vx_trace_basis *basis, const double *sums, double *work, float *trace)
{
    size_t d = basis->d;
    cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)d, (int)d, 1, basis->plan.inverse, (int)d, sums,
                1, 0, work, 1);
    memset(trace, 0, basis->stride * sizeof *trace);
    for (size_t i = 0; i < d; i++) {
        double sum = 0;
        for (size_t s = 0; s < VX_BAND && i + s < d; s++)
            sum += basis->root[i * VX_BAND + s] * work[i + s];
        trace[i] = (float)sum;
    }
    vx_trace_remove_drift(basis, trace);
}

void vx_trace_from_frames(const vx_trace_basis *basis, const double *values, double *work,
                          float *trace)
{
    const vx_basis *x = &basis->plan.basis;
    memset(work, 0, basis->d * sizeof *work);
    for (size_t f = 0; f < x->spec.n_frames; f++)
        for (size_t s = 0; s < VX_BAND; s++)
            work[x->first[f] + s] += values[f] * x->values[f * VX_BAND + s];
    vx_trace_from_sums(basis, work, work + basis->d, trace);
}

/* The drift is a cubic spline of a few functions. One that a gap hides adds nothing. */
static void find_drift(vx_trace_basis *basis, const vx_basis *slow, double *work)
{
    const vx_basis *fine = &basis->plan.basis;
    int d = (int)basis->d;
    for (size_t k = 0; k < slow->spec.d; k++) {
        float *trace = basis->slow + basis->n_slow * basis->stride;
        double squares = 0;
        memset(work, 0, basis->d * sizeof *work);
        for (size_t f = 0; f < fine->spec.n_frames; f++) {
            size_t at = k - slow->first[f];
            double value = at < VX_BAND ? slow->values[f * VX_BAND + at] : 0;
            cblas_daxpy(VX_BAND, value, fine->values + f * VX_BAND, 1, work + fine->first[f], 1);
            squares += value * value;
        }
        vx_trace_from_sums(basis, work, work + d, trace);
        vx_trace_remove_drift(basis, trace);
        double length = cblas_snrm2(d, trace, 1);
        if (length > 1e-3 * sqrt(squares)) {
            cblas_sscal(d, (float)(1 / length), trace, 1);
            basis->n_slow++;
        }
    }
}

vx_trace_basis vx_trace_basis_new(vx_arena *arena, const vx_basis_spec *spec)
{
    size_t d = spec->d;
    vx_basis_spec slow_spec = *spec;
    slow_spec.d = d >= 5 * VX_MAX_SLOW ? VX_MAX_SLOW : VX_BAND;
    vx_trace_basis basis = {
        .plan = vx_plan_new(arena, spec), .d = d, .stride = vx_round_up(d, VX_TRACE_ALIGNMENT)};
    const vx_basis slow = vx_basis_new(arena, &slow_spec);
    basis.root = VX_NEW(arena, double, d *VX_BAND);
    basis.slow = VX_NEW(arena, float, slow_spec.d *basis.stride);
    double *work = VX_NEW(arena, double, 2 * d);
    if (!work)
        return basis;
    vx_basis_root(&basis.plan.basis, basis.root, work);
    find_drift(&basis, &slow, work);
    basis.rank = basis.plan.rank - vx_min(basis.n_slow, basis.plan.rank - 1);
    return basis;
}

/* Within a gap the rows of R are empty, and so are those values of every trace. */
size_t vx_trace_live(const vx_trace_basis *basis, uint32_t *live)
{
    size_t n = 0;
    for (size_t j = 0; j < basis->d; j++)
        if (cblas_dnrm2(VX_BAND, basis->root + j * VX_BAND, 1) > 1e-3)
            live[n++] = (uint32_t)j;
    return n;
}

void vx_trace_to_coefficients(const vx_trace_basis *basis, const float *trace, double *work,
                              double *coefficients)
{
    size_t d = basis->d;
    double *sums = memset(work, 0, d * sizeof *work);
    for (size_t i = 0; i < d; i++)
        for (size_t s = 0; s < VX_BAND && i + s < d; s++)
            sums[i + s] += basis->root[i * VX_BAND + s] * trace[i];
    cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)d, (int)d, 1, basis->plan.inverse, (int)d, sums,
                1, 0, coefficients, 1);
}

void vx_trace_to_frames(const vx_trace_basis *basis, const float *trace, double *work,
                        float *values)
{
    double *coefficients = work + basis->d;
    vx_trace_to_coefficients(basis, trace, work, coefficients);
    for (size_t f = 0; f < basis->plan.basis.spec.n_frames; f++)
        values[f] = (float)vx_basis_value(&basis->plan.basis, coefficients, f);
}
