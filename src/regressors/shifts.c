#include "regressors/shifts.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/select.h"

enum {
    LEAST_PIECE = 4, /* values */
    RESTING_STEPS = 24,
    GRID = 256 /* steps on which the terms are convolved */
};

/* A sum within this share of the true one counts as its equal. Otherwise the faint tail of an
 * event, cut off as a piece of its own, would count as much as a second event. */
#define TIE 0.05F

/* Without their drift, slow signals are all left with much the same few waves in the same places,
 * so they agree more than even shifts of the whole show. Raising the dependence between pieces to
 * this power makes up for that; it was set on simulated signals. */
#define SLOWNESS 1.6

#define LEAST_P 1e-30

/* Chances are scaled by this, so that the least of them are still normal floats. */
#define CERTAIN 0x1p100F

vx_shift_test vx_shift_test_new(vx_arena *arena, const vx_trace_basis *basis)
{
    size_t d = basis->d;
    vx_shift_test test = {.basis = basis};
    test.live = VX_NEW(arena, uint32_t, d);
    test.twice = VX_NEW(arena, float, 2 * d);
    test.products = VX_NEW(arena, float, VX_MOST_PIECES *d);
    test.spare = VX_NEW(arena, float, 2 * d);
    test.sizes = VX_NEW(arena, double, d);
    if (test.sizes)
        test.n = vx_trace_live(basis, test.live);
    return test;
}

/* ---- A trace's products with the pieces ---- */

/* Variances over the shifts. */
typedef struct {
    float together; /* of the product with the whole regressor */
    float apart;    /* of the sum, if each piece has its own shift */
} spread;

static float *products_of(const vx_shift_test *test, size_t piece)
{
    return test->products + piece * test->n;
}

/* Each piece's products are centred, so that their sum is 0 on average. */
static spread multiply(const vx_shift_test *test, const vx_pieces *pieces, const float *trace)
{
    int n = (int)test->n;
    float *whole = memset(test->spare, 0, test->n * sizeof *whole), apart = 0, sum = 0;
    for (int j = 0; j < n; j++)
        sum += trace[test->live[j]];
    for (int j = 0; j < n; j++)
        test->twice[j] = test->twice[n + j] = trace[test->live[j]] - sum / (float)n;
    for (size_t piece = 0; piece < pieces->n_pieces; piece++) {
        float *products = memset(products_of(test, piece), 0, test->n * sizeof *products);
        for (size_t j = pieces->cuts[piece]; j < pieces->cuts[piece + 1]; j++)
            cblas_saxpy(n, pieces->values[j], test->twice + j, 1, products, 1);
        cblas_saxpy(n, 1, products, 1, whole, 1);
        apart += cblas_sdot(n, products, 1, products, 1);
    }
    return (spread){cblas_sdot(n, whole, 1, whole, 1) / (float)n, apart / (float)n};
}

/* ---- Cutting ---- */

/* Without its drift, a regressor of brief events dips broadly around each, and so does a trace
 * that has one of them; every piece would match. So drift is put back until the regressor rests at
 * 0 between events, as in Huber's regression. No product with a trace changes by that. */
static void bring_to_rest(const vx_shift_test *test, float *regressor)
{
    size_t d = test->basis->d;
    float *clipped = test->spare + d;
    for (size_t step = 0; step < RESTING_STEPS; step++) {
        for (size_t j = 0; j < test->n; j++)
            test->sizes[j] = fabsf(regressor[test->live[j]]);
        float usual = (float)vx_median(test->sizes, test->n);
        for (size_t j = 0; j < d; j++) {
            clipped[j] = fmaxf(-usual, fminf(regressor[j], usual));
            regressor[j] -= clipped[j];
        }
        vx_trace_remove_drift(test->basis, clipped);
        cblas_saxpy((int)d, 1, clipped, 1, regressor, 1);
    }
}

/* The cut before a value from `begin` to `end` - 1 that is least likely to part an event. */
static uint32_t quietest_cut(const float *values, size_t begin, size_t end)
{
    size_t best = begin;
    for (size_t j = begin + 1; j < end; j++)
        if (hypotf(values[j - 1], values[j]) < hypotf(values[best - 1], values[best]))
            best = j;
    return (uint32_t)best;
}

/* Shifts weigh a trace only by its spectrum, so one bump stands for all traces as slow as it. */
static float most_dependence(const vx_shift_test *test, const vx_pieces *pieces)
{
    size_t d = test->basis->d;
    float *bump = test->spare + d, most = 1;
    for (size_t width = 1; width <= d / VX_MOST_PIECES; width *= 2) {
        memset(bump, 0, d * sizeof *bump);
        for (size_t j = 0; j < test->n; j++)
            bump[test->live[j]] = expf(-fabsf((float)j - (float)test->n / 2) / (float)width);
        vx_trace_remove_drift(test->basis, bump);
        spread s = multiply(test, pieces, bump);
        most = fmaxf(most, s.together / s.apart);
    }
    return most;
}

void vx_pieces_cut(const vx_shift_test *test, const float *regressor, vx_pieces *pieces)
{
    size_t n = test->n, n_pieces = vx_max(vx_min(n / LEAST_PIECE, VX_MOST_PIECES), 1);
    float *rested = memcpy(test->spare, regressor, test->basis->d * sizeof *rested);
    bring_to_rest(test, rested);
    for (size_t j = 0; j < n; j++)
        pieces->values[j] = rested[test->live[j]];
    pieces->n_pieces = n_pieces;
    pieces->cuts[0] = 0;
    for (size_t i = 1; i < n_pieces; i++)
        pieces->cuts[i] = quietest_cut(pieces->values, (2 * i - 1) * n / (2 * n_pieces),
                                       (2 * i + 1) * n / (2 * n_pieces));
    pieces->cuts[n_pieces] = (uint32_t)n;
    pieces->most_dependence = most_dependence(test, pieces);
}

/* ---- Counting the combinations ---- */

static float greatest(const float *values, size_t n)
{
    float most = values[0];
    for (size_t i = 1; i < n; i++)
        most = values[i] > most ? values[i] : most;
    return most;
}

/* The chance that the terms add up to `sum` or more. That is the chance that, all told, they fall
 * short of their greatest values by no more than some slack; so the grid needs to span only that,
 * and is the finer the further out the tail is. */
static double upper_tail(const vx_shift_test *test, size_t n_pieces, float sum)
{
    float tops[VX_MOST_PIECES], slack = -sum, chances[GRID + 1] = {CERTAIN};
    for (size_t piece = 0; piece < n_pieces; piece++)
        slack += tops[piece] = greatest(products_of(test, piece), test->n);
    for (size_t piece = 0; piece < n_pieces; piece++) {
        const float *products = products_of(test, piece), scale = GRID / slack;
        float counts[GRID + 2] = {0}, next[GRID + 1] = {0};
        for (size_t shift = 0; shift < test->n; shift++) {
            float place = (tops[piece] - products[shift]) * scale;
            if (!(place < GRID + 1))
                continue;
            int below = (int)place;
            counts[below] += (float)(below + 1) - place;
            counts[below + 1] += place - (float)below;
        }
        for (int i = 0; i <= GRID; i++)
            if (counts[i] > 0)
                cblas_saxpy(GRID + 1 - i, counts[i] / (float)test->n, chances, 1, next + i, 1);
        memcpy(chances, next, sizeof next);
    }
    return ((double)cblas_sasum(GRID, chances, 1) + chances[GRID] / 2) / CERTAIN;
}

/* The z at which a normal variable has this two-sided p, by Newton's method on log p. */
static double z_of(double p)
{
    double z = sqrt(-2 * log(p));
    for (int step = 0; step < 6; step++) {
        double own = erfc(z / M_SQRT2);
        z += log(own / p) * own * sqrt(M_PI_2) * exp(z * z / 2);
    }
    return z;
}

double vx_shift_p(const vx_shift_test *test, const vx_pieces *pieces, const float *trace)
{
    spread s = multiply(test, pieces, trace);
    float sum = 0;
    for (size_t piece = 0; piece < pieces->n_pieces; piece++)
        sum += (1 - TIE) * products_of(test, piece)[0];
    if (!(s.apart > 0))
        return 1;
    double z = fabsf(sum) / sqrtf(s.apart);
    if (z > 1) { /* nearer to 0, nothing is called whatever the shape of the tails */
        if (sum < 0)
            cblas_sscal((int)(pieces->n_pieces * test->n), -1, test->products, 1);
        z = z_of(fmax(fmin(2 * upper_tail(test, pieces->n_pieces, fabsf(sum)), 1), LEAST_P));
    }
    /* Pieces of a slow regressor are not independent, so the whole varies more than their sum does.
     * So it does where a trace follows a periodic one, but that must not count against it. */
    float dependence = fmaxf(fminf(s.together / s.apart, pieces->most_dependence), 1);
    return fmax(erfc(z / sqrt(2 * pow(dependence, SLOWNESS))), LEAST_P);
}
