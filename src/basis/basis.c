#include "basis/basis.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

const char *const vx_basis_names[] = {"bspline", "fourier", "polynomial", NULL};
const char *const vx_detrend_names[] = {"linear", "residual", "none", NULL};

enum { DEGREE = VX_BAND - 1 };

/* From 0 at the first frame to 1 at the last. */
static double phase(const vx_basis_spec *spec, size_t f)
{
    const double *t = spec->times;
    return spec->n_frames > 1 ? (t[f] - t[0]) / (t[spec->n_frames - 1] - t[0]) : 0;
}

/* In units of one interval between breakpoints. */
static double unit_knot(size_t d, size_t i)
{
    return (double)(vx_min(vx_max(i, DEGREE), d) - DEGREE);
}

double vx_basis_knot(const vx_basis_spec *spec, size_t i)
{
    const double *t = spec->times;
    return t[0] +
           (t[spec->n_frames - 1] - t[0]) * unit_knot(spec->d, i) / (double)(spec->d - DEGREE);
}

/* The Cox-de Boor recurrence, raising the degree in place. */
static void fill_bsplines(vx_basis *basis)
{
    size_t d = basis->spec.d;
    for (size_t f = 0; f < basis->spec.n_frames; f++) {
        double x = phase(&basis->spec, f) * (double)(d - DEGREE), *b = basis->values + f * VX_BAND;
        size_t interval = vx_min((size_t)x, d - VX_BAND);
        basis->first[f] = (uint32_t)interval;
        b[0] = 1;
        for (size_t degree = 1; degree <= DEGREE; degree++) {
            double carried = 0;
            for (size_t i = 0; i < degree; i++) {
                double left = unit_knot(d, interval + VX_BAND + i - degree);
                double right = unit_knot(d, interval + VX_BAND + i), share = b[i] / (right - left);
                b[i] = carried + (right - x) * share;
                carried = (x - left) * share;
            }
            b[degree] = carried;
        }
    }
}

/* 1, sin, cos, sin... with a period one average frame longer than the recording, which makes the
 * columns orthogonal at regular times. */
static void fill_fourier(vx_basis *basis)
{
    size_t d = basis->spec.d, n = basis->spec.n_frames;
    for (size_t f = 0; f < n; f++) {
        double angle = 2 * M_PI * phase(&basis->spec, f) * (double)(n - 1) / (double)n;
        for (size_t j = 0; j < d; j++) {
            size_t harmonic = (j + 1) / 2;
            basis->values[f * d + j] = (j % 2 ? sin : cos)((double)harmonic * angle);
        }
    }
}

/* Polynomials of rising degree that are orthogonal over the frame times, each with a mean square
 * of 1. Fixed polynomials lose rank at degrees that are ordinary here. Each is the one before
 * times t, less the two before it; taking out all the earlier ones again keeps rounding from
 * building up. */
static vx_status fill_polynomials(vx_context *ctx, vx_basis *basis, double *overlaps)
{
    int d = (int)basis->spec.d, n = (int)basis->spec.n_frames;
    double *x = basis->values;
    for (int j = 0; j < d; j++) {
        VX_TRY(vx_poll(ctx));
        for (size_t f = 0; f < (size_t)n; f++) {
            double *value = x + f * (size_t)d + j;
            *value = j == 0 ? 1 : value[-1] * (2 * phase(&basis->spec, f) - 1);
        }
        for (int round = 0; round < 2 && j > 0; round++) {
            int m = round == 0 && j > 2 ? 2 : j;
            const double *earlier = x + j - m;
            cblas_dgemv(CblasRowMajor, CblasTrans, n, m, 1.0 / n, earlier, d, x + j, d, 0, overlaps,
                        1);
            cblas_dgemv(CblasRowMajor, CblasNoTrans, n, m, -1, earlier, d, overlaps, 1, 1, x + j,
                        d);
        }
        if (j > 0)
            cblas_dscal(n, sqrt(n) / cblas_dnrm2(n, x + j, d), x + j, d);
    }
    return VOXCLUST_OK;
}

vx_basis vx_basis_new(vx_arena *arena, const vx_basis_spec *spec)
{
    vx_basis basis = {.spec = *spec, .width = vx_basis_width(spec)};
    basis.first = VX_NEW(arena, uint32_t, spec->n_frames);
    basis.values = VX_NEW(arena, double, spec->n_frames *basis.width);
    double *work = VX_NEW(arena, double, spec->d);
    if (!work)
        return basis;
    switch (spec->type) {
    case VX_BSPLINE: fill_bsplines(&basis); break;
    case VX_FOURIER: fill_fourier(&basis); break;
    case VX_POLYNOMIAL: arena->status = fill_polynomials(arena->ctx, &basis, work); break;
    case VX_IDENTITY:
        for (size_t j = 0; j < spec->d; j++)
            basis.values[j * spec->d + j] = 1;
        break;
    }
    return basis;
}

double vx_basis_value(const vx_basis *basis, const double *coefficients, size_t f)
{
    double sum = 0;
    for (size_t s = 0; s < basis->width; s++)
        sum += basis->values[f * basis->width + s] * coefficients[basis->first[f] + s];
    return sum;
}

void vx_basis_add_outer(const vx_basis *basis, size_t f, double weight, double *band)
{
    size_t width = basis->width;
    const double *x = basis->values + f * width;
    for (size_t i = 0; i < width; i++)
        for (size_t s = 0; s <= i; s++)
            band[(basis->first[f] + i) * width + s] += weight * x[i] * x[i - s];
}

/* Givens rotations fold each row of X into R. Unlike Cholesky's method, they need no full rank. */
void vx_basis_root(const vx_basis *basis, double *band, double *row)
{
    size_t width = basis->width;
    for (size_t f = 0; f < basis->spec.n_frames; f++) {
        memcpy(row, basis->values + f * width, width * sizeof *row);
        for (size_t i = 0; i < width; i++) {
            double *r = band + (basis->first[f] + i) * width, length = hypot(r[0], row[i]);
            if (length == 0)
                continue;
            cblas_drot((int)(width - i), r, 1, row + i, 1, r[0] / length, row[i] / length);
        }
    }
}
