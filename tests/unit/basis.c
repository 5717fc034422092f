#include <math.h>

#include "base/random.h"
#include "basis/plan.h"
#include "support.h"

static double entry(const vx_basis *basis, size_t f, size_t j)
{
    size_t s = j - basis->first[f];
    return s < basis->width ? basis->values[f * basis->width + s] : 0;
}

static vx_basis_spec spec_at(table t, size_t d)
{
    double *times = VX_NEW(&arena, double, t.n_rows);
    for (size_t f = 0; f < t.n_rows; f++)
        times[f] = table_number(t, f, "t");
    return (vx_basis_spec){.d = d, .n_frames = t.n_rows, .times = times};
}

/* The reference has 15 digits. */
START_TEST(design_matches_the_reference)
{
    table design = table_read("bspline_design_d10.csv");
    vx_basis_spec spec = spec_at(design, 10);
    vx_basis basis = vx_basis_new(&arena, &spec);
    ck_assert_uint_eq(design.n_rows, 180);
    for (size_t f = 0; f < design.n_rows; f++)
        for (size_t j = 0; j < spec.d; j++)
            ck_assert_double_eq_tol(entry(&basis, f, j), table_at(design, f, j + 1), 1e-13);
}
END_TEST

START_TEST(gaps_lower_the_rank)
{
    static const struct {
        const char *series;
        size_t rank;
    } cases[] = {{"bspline_series.csv", 25},
                 {"bspline_gap_series.csv", 22},
                 {"bspline_lone_series.csv", 23}};
    vx_basis_spec spec = spec_at(table_read(cases[_i].series), 25);
    ck_assert_uint_eq(vx_plan_new(&arena, &spec).rank, cases[_i].rank);
}
END_TEST

/* Times far from 0, such as seconds since 1970, must lose nothing. */
START_TEST(splines_sum_to_one)
{
    enum { N = 200 };
    vx_random random = vx_random_new(1, _i);
    double times[N] = {_i % 2 ? 1.7e9 : -3};
    for (size_t f = 1; f < N; f++)
        times[f] = times[f - 1] + 1e-3 + pow(vx_random_uniform(&random), 8);
    vx_basis_spec spec = {.d = 4 + vx_random_below(&random, N - 4), .n_frames = N, .times = times};
    vx_basis basis = vx_basis_new(&arena, &spec);
    for (size_t f = 0; f < N; f++) {
        double sum = 0;
        for (size_t j = 0; j < spec.d; j++) {
            ck_assert_double_ge(entry(&basis, f, j), -1e-12);
            sum += entry(&basis, f, j);
        }
        ck_assert_double_eq_tol(sum, 1, 1e-12);
    }
}
END_TEST

SUITE(basis)
{
    tcase_add_test(tests, design_matches_the_reference);
    tcase_add_loop_test(tests, gaps_lower_the_rank, 0, 3);
    tcase_add_loop_test(tests, splines_sum_to_one, 0, 8);
}
