#include <math.h>
#include <stdio.h>
#include <string.h>

#include "search/contrast.h"
#include "search/moves.h"
#include "support.h"

enum { D = 5, MAX_K = 12, MANY_STEPS = 1000 };

/* Points are floats, so sums agree with the reference to about this share. */
#define FLOAT_TOLERANCE 2e-6

static vx_points reference_points(void)
{
    table data = table_read("tkmeans_data.csv");
    vx_points points = vx_points_new(&arena, data.n_rows, D);
    for (size_t i = 0; i < points.n; i++)
        for (size_t j = 0; j < D; j++)
            vx_point(points, i)[j * VX_LANES] = (float)table_at(data, i, j);
    return points;
}

/* Gives each centre's number in the reference, whose rows for this case have `key` first. */
static void match_centres(table expected, const char *key, const float *centres, size_t k,
                          size_t *numbers)
{
    for (size_t c = 0; c < k; c++) {
        numbers[c] = 0;
        for (size_t r = 0; r < expected.n_rows; r++) {
            double apart = 0;
            for (size_t j = 0; j < D; j++)
                apart +=
                    fabs(centres[c * D + j] - table_at(expected, r, expected.n_columns - D + j));
            if (apart < 1e-5 && strcmp(table_text(expected, r, expected.names[0]), key) == 0)
                numbers[c] = (size_t)table_number(expected, r, "cluster");
        }
        ck_assert_msg(numbers[c] > 0, "centre %zu of %s is not in the reference", c, key);
    }
}

static void assert_labels(const vx_tclust *work, size_t n_kept, const size_t *numbers,
                          table expected, const char *column)
{
    vx_cut cut = vx_select(work->distance, expected.n_rows, n_kept);
    for (size_t i = 0; i < expected.n_rows; i++)
        ck_assert_uint_eq(vx_cut_keeps(&cut, work->distance[i]) ? numbers[work->label[i]] : 0,
                          table_number(expected, i, column));
}

START_TEST(steps_from_given_centres_match_the_reference)
{
    enum { K = 4 };
    vx_points points = reference_points();
    table start = table_read("tkmeans_start.csv"), end = table_read("tkmeans_start_centres.csv");
    size_t row = (size_t)_i * K, numbers[K];
    double alpha = table_number(end, row, "alpha"), expected = table_number(end, row, "trimmed_ss");
    float centres[K * D];
    for (size_t i = 0; i < VX_COUNT(centres); i++)
        centres[i] = (float)table_at(start, i / D, 1 + i % D);

    vx_tclust work = vx_tclust_new(&arena, points.n, K, D);
    size_t n_updates = (size_t)table_number(end, row, "updates");
    double squares =
        vx_tclust_run(&work, points, centres, K, (vx_tclust_options){alpha, n_updates, 0, NULL});
    ck_assert_double_eq_tol(squares, expected, FLOAT_TOLERANCE * expected);
    ck_assert_uint_eq(vx_kept_count(points.n, alpha), table_number(end, row, "n_kept"));
    match_centres(end, table_text(end, row, "alpha"), centres, K, numbers);
    char column[32];
    snprintf(column, sizeof column, "a%s", table_text(end, row, "alpha"));
    assert_labels(&work, vx_kept_count(points.n, alpha), numbers,
                  table_read("tkmeans_start_labels.csv"), column);
}
END_TEST

START_TEST(best_of_random_starts_matches_the_reference)
{
    vx_points points = reference_points();
    table summary = table_read("tkmeans_summary.csv"), labels = table_read("tkmeans_labels.csv");
    const char *name = table_text(summary, _i, "case");
    size_t k = (size_t)table_number(summary, _i, "k"), numbers[MAX_K];
    const vx_tclust_options options = {table_number(summary, _i, "alpha"), MANY_STEPS, 0, NULL};
    vx_tclust work = vx_tclust_new(&arena, points.n, k, D);
    float trial[MAX_K * D], best[MAX_K * D] = {0};
    double least = INFINITY;
    for (size_t start = 0; start < 100; start++) {
        vx_random random = vx_random_new(1, start);
        vx_seed_randomly(points, &random, trial, k);
        double squares = vx_tclust_run(&work, points, trial, k, options);
        if (squares < least)
            memcpy(best, trial, k * D * sizeof *best);
        least = fmin(least, squares);
    }
    ck_assert_double_eq_tol(least, table_number(summary, _i, "trimmed_ss"),
                            FLOAT_TOLERANCE * least);
    match_centres(table_read("tkmeans_centres.csv"), name, best, k, numbers);

    char nearest[64];
    snprintf(nearest, sizeof nearest, "%s_nearest", name);
    vx_assign(ctx->kernels, points, best, k, work.distance, work.label);
    assert_labels(&work, vx_kept_count(points.n, options.alpha), numbers, labels, name);
    assert_labels(&work, points.n, numbers, labels, nearest);

    const vx_metric unit = {.d = D, .rank = D, .scale = 1};
    vx_contrast contrast = vx_contrast_new(&arena, &unit, points.n, k);
    double expected = table_number(summary, _i, "loglik_eq9");
    ck_assert_double_eq_tol(vx_log_likelihood(&contrast, ctx->kernels, points, best, k), expected,
                            -FLOAT_TOLERANCE * expected);
}
END_TEST

START_TEST(kept_count_is_exact_in_decimal)
{
    ck_assert_uint_eq(vx_kept_count(1000, 0.9), 100);
    ck_assert_uint_eq(vx_kept_count(1785000, 0.9), 178500);
    ck_assert_uint_eq(vx_kept_count(100, 0.07), 93);
    ck_assert_uint_eq(vx_kept_count(101, 0.05), 95);
    ck_assert_uint_eq(vx_kept_count(7, 0), 7);
    ck_assert_uint_eq(vx_kept_count(3, 0.99), 1);
}
END_TEST

/* Odd seeds put the points on a coarse grid, which gives ties at the cut and empty clusters. */
static vx_points random_points(vx_random *random, bool on_grid)
{
    size_t n = MAX_K + vx_random_below(random, 600), d = 1 + vx_random_below(random, 40);
    vx_points points = vx_points_new(&arena, n, d);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < d; j++) {
            double x = 3 * vx_random_uniform(random) + (double)((i + j) % 3 == 0);
            vx_point(points, i)[j * VX_LANES] = (float)(on_grid ? floor(x) : x);
        }
    }
    return points;
}

/* Computed apart from the code under test, in double. */
static double trimmed_squares(vx_points points, const float *centres, size_t k, double alpha)
{
    double *least = VX_NEW(&arena, double, points.n), total = 0;
    for (size_t i = 0; i < points.n; i++) {
        least[i] = INFINITY;
        for (size_t c = 0; c < k; c++) {
            double sum = 0;
            for (size_t j = 0; j < points.d; j++)
                sum +=
                    pow((double)vx_point(points, i)[j * VX_LANES] - centres[c * points.d + j], 2);
            least[i] = fmin(least[i], sum);
        }
    }
    vx_median(least, points.n);
    for (size_t i = 0; i < vx_kept_count(points.n, alpha); i++)
        total += least[i];
    return total;
}

START_TEST(no_step_raises_the_objective)
{
    vx_random random = vx_random_new(2, _i);
    vx_points points = random_points(&random, _i % 2);
    size_t k = 1 + vx_random_below(&random, MAX_K), size = k * points.d * sizeof(float);
    double alpha = _i % 5 ? 0.95 * vx_random_uniform(&random) : 0, before = INFINITY;
    float *start = vx_alloc(&arena, size, 1), *centres = vx_alloc(&arena, size, 1);
    vx_tclust work = vx_tclust_new(&arena, points.n, k, points.d);
    vx_seed_randomly(points, &random, start, k);
    for (size_t n_steps = 0; n_steps < 12; n_steps++) {
        memcpy(centres, start, size);
        double reported =
            vx_tclust_run(&work, points, centres, k, (vx_tclust_options){alpha, n_steps, 0, NULL});
        double actual = trimmed_squares(points, centres, k, alpha);
        ck_assert_double_eq_tol(reported, actual, FLOAT_TOLERANCE * actual + 1e-9);
        ck_assert_double_le(actual, before * (1 + FLOAT_TOLERANCE));
        before = actual;
    }
}
END_TEST

/* On a grid there are ties, both between centres and at the cut. */
START_TEST(pruning_changes_no_bit)
{
    vx_random random = vx_random_new(3, _i);
    vx_points points = random_points(&random, _i % 2);
    size_t k = 1 + vx_random_below(&random, MAX_K), size = k * points.d * sizeof(float);
    float *plain = vx_alloc(&arena, size, 1), *listed = vx_alloc(&arena, size, 1);
    vx_tclust work = vx_tclust_new(&arena, points.n, k, points.d);
    vx_pruning list = vx_pruning_new(&arena, points.n, k, points.d);
    for (int start = 0; start < 10; start++) {
        vx_tclust_options options = {0.75 + 0.2 * vx_random_uniform(&random), 20, 0, NULL};
        vx_seed_randomly(points, &random, plain, k);
        memcpy(listed, plain, size);
        double squares = vx_tclust_run(&work, points, plain, k, options);
        options.pruning = &list;
        ck_assert_double_eq(vx_tclust_run(&work, points, listed, k, options), squares);
        ck_assert_mem_eq(listed, plain, size);
    }
}
END_TEST

/* The points lie at 0, 1, 2 and so on. The centre starts at 0, and ten are kept. */
START_TEST(pruning_skips_far_points_until_a_centre_nears_them)
{
    enum { N = 128, KEPT = 10 };
    vx_points points = vx_points_new(&arena, N, 1);
    vx_pruning list = vx_pruning_new(&arena, N, 1, 1);
    float distance[N];
    uint32_t label[N];
    for (size_t i = 0; i < N; i++)
        *vx_point(points, i) = (float)i;
    vx_assign(list.kernels, points, &(float){0}, 1, distance, label);
    vx_pruning_make(&list, points, &(float){0}, 1, KEPT, distance);
    vx_pruning_assign(&list, points, &(float){4}, 1, KEPT, distance, label);
    ck_assert_float_eq(distance[9], 5 * 5);
    ck_assert_float_eq(distance[100], 100 * 100);
    vx_pruning_assign(&list, points, &(float){20}, 1, KEPT, distance, label);
    ck_assert_float_eq(distance[24], 4 * 4);
    ck_assert_float_eq(distance[100], 80 * 80);
}
END_TEST

static int cancel_at_third_poll(void *polls)
{
    return ++*(int *)polls >= 3;
}

START_TEST(a_cancelled_run_ends_with_the_step_that_it_is_in)
{
    vx_points points = vx_points_new(&arena, 1000, 1);
    for (size_t i = 0; i < points.n; i++)
        *vx_point(points, i) = (float)i;
    float three_steps[2] = {0, 1}, all_steps[2] = {0, 1}, cancelled[2] = {0, 1};
    vx_tclust work = vx_tclust_new(&arena, points.n, 2, 1);
    vx_tclust_run(&work, points, three_steps, 2, (vx_tclust_options){0, 3, 0, NULL});
    vx_tclust_run(&work, points, all_steps, 2, (vx_tclust_options){0, MANY_STEPS, 0, NULL});
    int polls = 0;
    ctx->settings.user = &polls;
    ctx->settings.cancelled = cancel_at_third_poll;
    vx_tclust_run(&work, points, cancelled, 2, (vx_tclust_options){0, MANY_STEPS, 0, NULL});
    ck_assert(cancelled[0] == three_steps[0] && cancelled[0] < all_steps[0]);
    ck_assert_int_eq(vx_poll(ctx), VOXCLUST_CANCELLED);
}
END_TEST

SUITE(tclust)
{
    tcase_add_test(tests, a_cancelled_run_ends_with_the_step_that_it_is_in);
    tcase_add_loop_test(tests, steps_from_given_centres_match_the_reference, 0, 3);
    tcase_add_loop_test(tests, best_of_random_starts_matches_the_reference, 0, 4);
    tcase_add_test(tests, kept_count_is_exact_in_decimal);
    tcase_add_loop_test(tests, no_step_raises_the_objective, 0, 40);
    tcase_add_loop_test(tests, pruning_changes_no_bit, 0, 40);
    tcase_add_test(tests, pruning_skips_far_points_until_a_centre_nears_them);
}
