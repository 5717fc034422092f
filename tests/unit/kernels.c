/* Each kernel of each instruction set against its scalar twin, on sizes that leave every kind of
 * remainder. Those without a twin are held against exact arithmetic. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "scalar.h"
#include "support.h"

enum { N = 333, MAX_D = 23, MAX_K = 13, FRAMES = 7, PANEL = MAX_D * VX_LANES };

static const vx_kernels *const plain = &vx_kernels_plain;
static const vx_kernels *sets[VX_N_KERNEL_SETS];
static size_t n_sets;

static void fill(float *values, size_t n, uint64_t seed, double low, double high)
{
    vx_random random = vx_random_new(seed, n);
    for (size_t i = 0; i < n; i++)
        values[i] = (float)(low + (high - low) * vx_random_uniform(&random));
}

/* ---- Kernels whose twins round differently, since vectors fuse a multiply with an add ---- */

typedef struct {
    float first[N], squares[N], sums[VX_BAND][N];
    uint32_t missing[N];
} planes;

static void project(const vx_kernels *set, vx_type type, size_t cut, planes *p)
{
    static float values[FRAMES][N], weights[FRAMES * VX_BAND];
    static unsigned char bytes[FRAMES][N * sizeof(float) + 1];
    static const float absent[] = {NAN, INFINITY, -INFINITY, -FLT_MAX};
    const unsigned char *frames[FRAMES];
    fill(weights, VX_COUNT(weights), 1, 0, 1);
    for (size_t f = 0; f < FRAMES; f++) {
        fill(values[f], N, 2 + f, type == VX_UINT16 ? 0 : -32768,
             type == VX_UINT16 ? 65535 : 32767);
        frames[f] = bytes[f] + 1;
        for (size_t i = 0; i < N; i++) {
            uint16_t whole = (uint16_t)(int32_t)values[f][i];
            float real = (i + f) % 29 == 0 || i == 5 ? absent[i % 4] : values[f][i];
            memcpy(bytes[f] + 1 + i * vx_type_size(type),
                   type == VX_FLOAT32 ? (void *)&real : (void *)&whole, vx_type_size(type));
        }
    }
    *p = (planes){0};
    for (size_t i = 0; i < N; i++)
        p->first[i] = i % 3 ? NAN : 100;
    const vx_projection job = {
        type,       FRAMES,     frames,
        weights,    p->first,   {p->sums[0], p->sums[1], p->sums[2], p->sums[3]},
        p->squares, p->missing, 3};
    set->project(&job, 0, cut);
    set->project(&job, cut, N);
}

START_TEST(projection)
{
    static const vx_type types[] = {VX_UINT16, VX_INT16, VX_FLOAT32};
    static planes expected, found, recut;
    for (size_t t = 0; t < VX_COUNT(types); t++) {
        project(&scalar_kernels, types[t], 0, &expected);
        project(sets[_i], types[t], 0, &found);
        project(sets[_i], types[t], 101, &recut);
        ck_assert_mem_eq(&found, &recut, sizeof found);
        ck_assert_mem_eq(found.first, expected.first, sizeof found.first);
        ck_assert_mem_eq(found.missing, expected.missing, sizeof found.missing);
        ck_assert_uint_eq(found.missing[5], types[t] == VX_FLOAT32 ? 0x7f << 3 : 0);
        for (size_t i = 0; i < N; i++) {
            double size = sqrt((double)expected.squares[i]) + 1;
            ck_assert_double_eq_tol(found.squares[i], expected.squares[i], 1e-6 * size * size);
            for (size_t j = 0; j < VX_BAND; j++)
                ck_assert_double_eq_tol(found.sums[j][i], expected.sums[j][i], 1e-6 * size);
        }
    }
}
END_TEST

static void check_distances(const vx_kernels *set, size_t d, size_t k)
{
    float panel[PANEL], centres[MAX_K * MAX_D], all[MAX_K * VX_LANES];
    float least[VX_LANES], two[2][VX_LANES];
    uint32_t label[VX_LANES], labels[2][VX_LANES];
    fill(panel, PANEL, d, 999, 1001);
    fill(centres, k * d, k, 999, 1001);
    memmove(centres + (k - 1) * d, centres, d * sizeof *centres); /* a tie */
    set->distances(panel, d, centres, k, all);
    set->nearest(panel, d, centres, k, least, label);
    set->two_nearest(all, k, two, labels);
    for (size_t l = 0; l < VX_LANES; l++) {
        size_t best = 0, second = k;
        for (size_t c = 0; c < k; c++) {
            double exact = 0;
            for (size_t j = 0; j < d; j++)
                exact += pow((double)panel[j * VX_LANES + l] - centres[c * d + j], 2);
            ck_assert_double_eq_tol(all[c * VX_LANES + l], exact, 1e-6 * exact + 1e-30);
            best = all[c * VX_LANES + l] < all[best * VX_LANES + l] ? c : best;
        }
        for (size_t c = 0; c < k; c++)
            if (c != best && (second == k || all[c * VX_LANES + l] < all[second * VX_LANES + l]))
                second = c;
        ck_assert(label[l] == best && least[l] == all[best * VX_LANES + l]);
        ck_assert(labels[0][l] == best && two[0][l] == least[l]);
        ck_assert(k < 2 || (labels[1][l] == second && two[1][l] == all[second * VX_LANES + l]));
    }
}

START_TEST(distances)
{
    for (size_t k = 1; k <= MAX_K; k++)
        check_distances(sets[_i], 1 + k * 5 % MAX_D, k);
}
END_TEST

/* ---- Kernels whose twins give the same bits ---- */

typedef struct {
    float floats[10][PANEL];
    double doubles[2][PANEL], moments[2][VX_LANES], energy[VX_LANES];
    float decoded[VX_N_TYPES][2][N];
    uint32_t missing[N];
    uint16_t counts[2][N];
    unsigned char shuffled[N * sizeof(float)];
} outputs;

static void run_solvers(const vx_kernels *set, const float *x, outputs *out)
{
    vx_trend_row trend[MAX_D];
    vx_band_row bands[MAX_D];
    double level[VX_LANES];
    for (size_t j = 0; j < MAX_D; j++) {
        trend[j] = (vx_trend_row){{x[j], x[j + 1]}, {x[j + 2], x[j + 3]}};
        bands[j] = (vx_band_row){{x[j] / 9, x[j + 1] / 9, x[j + 2] / 9}, x[j + 3]};
    }
    for (size_t l = 0; l < VX_LANES; l++)
        level[l] = x[l];
    set->detrend(trend, MAX_D, x, VX_LANES, out->doubles[0], out->moments);
    set->band_solve(bands, MAX_D, out->doubles[0], out->energy);
    set->relevel(out->doubles[0], MAX_D, level, out->energy, out->floats[0], VX_LANES);
    set->transform(x, VX_LANES, x + 1, x + 2, VX_BAND, MAX_D, out->floats[1]);
}

static void run_camera(const vx_kernels *set, const float *x, outputs *out)
{
    static const vx_stroke strokes[] = {{1003, 2, {1, 2, 3, 4, 5, 6, 7, 255}},
                                        {1007, 0, {9, 0, 200, 8}}};
    set->add_noise(out->floats[6], x, 12345, N);
    out->floats[6][7] = 1e5F;
    set->count(out->floats[6], N, out->counts[0]);
    set->expose(100, 9, (uint64_t)77 << 31, 3, N, out->counts[1]);
    set->paint(out->counts[1], 1000, N, strokes, VX_COUNT(strokes), x, out->floats[8]);
    set->detect(out->floats[8], 0.7F, 1.1F, 90, (uint64_t)99 << 31, N);
}

static void run_loops(const vx_kernels *set, outputs *out)
{
    static float x[PANEL];
    fill(x, PANEL, 1, 0.5, 3);
    memset(out, 0, sizeof *out);
    run_solvers(set, x, out);
    run_camera(set, x, out);
    for (size_t type = 0; type < VX_N_TYPES; type++)
        for (size_t swapped = 0; swapped < 2; swapped++)
            set->decode(&(vx_encoding){(vx_type)type, swapped, 1, 0.3, 7},
                        (const unsigned char *)x + 1, N, out->decoded[type][swapped]);
    for (size_t i = 2; i < 6; i++)
        memcpy(out->floats[i], x, sizeof x);
    out->floats[2][3] = out->floats[3][4] = NAN;
    set->centre(out->floats[2], N, out->floats[3], out->floats[4], out->missing, 4);
    out->floats[4][70] = NAN;
    set->whiten(&(vx_whitening){MAX_D, VX_LANES, x + 1, x + 2, x + 3, 4}, out->floats[4],
                out->floats[9]);
    set->coarsen(out->floats[5], x + 1, 0.01F, N);
    set->shuffle((const unsigned char *)x, N, out->shuffled);
    set->unshuffle(out->shuffled, N, (unsigned char *)out->floats[7]);
    ck_assert_mem_eq(out->floats[7], x, N * sizeof *x);
    set->accumulate(out->doubles[1], x, N);
    set->deduct(out->doubles[1], x + 1, N);
}

START_TEST(loops)
{
    static outputs expected, found;
    run_loops(&scalar_kernels, &expected);
    run_loops(sets[_i], &found);
    ck_assert_mem_eq(&found, &expected, sizeof found);
}
END_TEST

START_TEST(every_float16)
{
    static uint16_t halves[1 << 16];
    static float found[1 << 16];
    for (size_t i = 0; i < VX_COUNT(halves); i++)
        halves[i] = (uint16_t)i;
    sets[_i]->decode(&(vx_encoding){.type = VX_FLOAT16, .slope = 1}, (const unsigned char *)halves,
                     VX_COUNT(halves), found);
    size_t n_wrong = 0;
    for (int i = 0; i < 1 << 16; i++) {
        int exponent = i >> 10 & 31, fraction = i & 1023;
        double size = exponent == 31 ? (fraction ? NAN : INFINITY)
                      : exponent > 0 ? ldexp(1024 + fraction, exponent - 25)
                                     : ldexp(fraction, -24);
        n_wrong += isnan(size) ? !isnan(found[i]) : found[i] != (i >> 15 ? -size : size);
    }
    ck_assert_uint_eq(n_wrong, 0);
}
END_TEST

START_TEST(transposition)
{
    float panel[PANEL], rows[PANEL + 1];
    fill(panel, PANEL, 1, 1, 2);
    for (size_t d = 1; d <= MAX_D; d++) {
        rows[d * VX_LANES] = 0;
        sets[_i]->transpose(panel, d, rows);
        for (size_t i = 0; i < d * VX_LANES; i++)
            ck_assert(rows[i] == panel[i % d * VX_LANES + i / d]);
        ck_assert(rows[d * VX_LANES] == 0);
    }
}
END_TEST

/* ---- Kernels that approximate ---- */

START_TEST(logarithms)
{
    float x[MAX_K * VX_LANES];
    double found[VX_LANES], twin[VX_LANES];
    fill(x, VX_COUNT(x), 1, 0, 40);
    sets[_i]->log_mixture(x, MAX_K, 3, found);
    for (size_t l = 0; l < VX_LANES; l++) {
        double sum = 0;
        for (size_t c = 0; c < MAX_K; c++)
            sum += exp(-3.0 * x[c * VX_LANES + l]);
        ck_assert_double_eq_tol(found[l], log(sum), 2e-6);
    }
    plain->log_mixture(x, MAX_K, 3, twin);
    ck_assert_mem_eq(found, twin, sizeof found);
    ck_assert(sets[_i]->sum_logs(x, x + 1, 1, N) == plain->sum_logs(x, x + 1, 1, N));
    for (int i = -300; i < 300; i++) {
        float value = powf(1.31F, (float)i), larger = 2 * value;
        double exact = log((double)fmaxf(value, 1e-30F));
        ck_assert_double_eq_tol(sets[_i]->sum_logs(&larger, &value, 1e-30F, 1), exact,
                                2e-7 * (1 + fabs(exact)));
    }
}
END_TEST

START_TEST(coarsening_keeps_within_its_slack)
{
    float x[N], scale[N], coarse[N];
    size_t n_short = 0;
    fill(x, N, 1, -100, 100);
    fill(scale, N, 2, 1, 50);
    scale[0] = 0;
    memcpy(coarse, x, sizeof x);
    sets[_i]->coarsen(coarse, scale, 0.01F, N);
    for (size_t i = 0; i < N; i++) {
        ck_assert_double_le(fabs((double)coarse[i] - x[i]), 0.01F * scale[i]);
        n_short += coarse[i] * 64 == roundf(coarse[i] * 64);
    }
    ck_assert_uint_ge(n_short, N - 1);
}
END_TEST

/* The tolerances are some ten roundings of the largest sum. */
START_TEST(rows)
{
    enum { LENGTH = 208, M = 11 }; /* runs of eight, four and one of the widest vectors */
    float x[M][LENGTH], weights[M], products[M];
    const float *rows[M];
    double blended[LENGTH] = {0}, squares = 0;
    fill(weights, M, 0, -1, 1);
    for (size_t i = 0; i < M; i++) {
        fill(x[i], LENGTH, i, -1, 1);
        rows[i] = x[i];
    }
    sets[_i]->dots(x[0], rows, M, LENGTH, products);
    for (size_t i = 0; i < M; i++) {
        double exact = 0;
        for (size_t j = 0; j < LENGTH; j++) {
            exact += (double)x[0][j] * x[i][j];
            blended[j] += (double)weights[i] * x[i][j];
        }
        ck_assert_double_eq_tol(sets[_i]->dot(x[0], x[i], LENGTH), exact, 4e-5);
        ck_assert_double_eq_tol(products[i], exact, 4e-5);
    }
    float energy = sets[_i]->blend(rows, weights, M, LENGTH, x[1]);
    for (size_t j = 0; j < LENGTH; j++) {
        ck_assert_double_eq_tol(x[1][j], blended[j], 2e-6);
        squares += blended[j] * blended[j];
    }
    ck_assert_double_eq_tol(energy, squares, 1e-6 * squares);
}
END_TEST

START_TEST(values_above_a_floor)
{
    float x[N];
    uint32_t places[N], expected[N];
    fill(x, N, 1, -1, 1);
    x[0] = x[N - 1] = 1;
    x[40] = 0.9F;
    x[41] = NAN;
    size_t n = scalar_kernels.above(x, N, 0.9F, expected);
    ck_assert_uint_eq(sets[_i]->above(x, N, 0.9F, places), n);
    ck_assert_mem_eq(places, expected, n * sizeof *places);
}
END_TEST

SUITE(kernels)
{
    for (size_t i = 0; i < VX_N_KERNEL_SETS; i++)
        if ((sets[n_sets] = vx_kernels_find(vx_kernel_names[i])))
            n_sets++;
    const TTest *all[] = {projection,
                          distances,
                          loops,
                          every_float16,
                          transposition,
                          rows,
                          logarithms,
                          values_above_a_floor,
                          coarsening_keeps_within_its_slack};
    for (size_t i = 0; i < VX_COUNT(all); i++)
        tcase_add_loop_test(tests, all[i], 0, (int)n_sets);
}
