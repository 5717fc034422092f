#include <math.h>
#include <string.h>

#include "search/choice.h"
#include "support.h"

enum { N_TABLES = 13 };

/* The reference stops reweighting by the same rule, so only rounding separates the slopes. */
static void assert_slope(double found, double expected)
{
    ck_assert_double_eq_tol(found, expected, 1e-6 * fabs(expected) + 1e-12);
}

START_TEST(matches_the_reference)
{
    static const char *const statuses[] = {"ok", "negative_slope", "no_plateau", "too_few_models"};
    table expected = table_read("slope_expected.csv"), tables = table_read("slope_tables.csv");
    table path = table_read("slope_path.csv");
    ck_assert_uint_eq(expected.n_rows, N_TABLES);
    const char *name = table_text(expected, _i, "table");
    vx_slope_model *models = VX_NEW(&arena, vx_slope_model, tables.n_rows);
    size_t n = 0;
    for (size_t r = 0; r < tables.n_rows; r++)
        if (strcmp(table_text(tables, r, "table"), name) == 0)
            models[n++] = (vx_slope_model){.k = (size_t)table_number(tables, r, "k"),
                                           .penalty = table_number(tables, r, "pen"),
                                           .contrast = table_number(tables, r, "contrast")};

    vx_slope slope = vx_slope_estimate(models, n, VX_NEW(&arena, double, 2 * n));
    ck_assert_str_eq(statuses[slope.status], table_text(expected, _i, "ddse_status"));
    if (slope.status == VX_SLOPE_OK || slope.status == VX_SLOPE_NEGATIVE) {
        ck_assert_uint_eq(slope.k, table_number(expected, _i, "ddse_k"));
        ck_assert_uint_eq(slope.start + 1, table_number(expected, _i, "plateau_start"));
        ck_assert_uint_eq(slope.length, table_number(expected, _i, "plateau_length"));
        assert_slope(slope.kappa, table_number(expected, _i, "ddse_kappa"));
    }
    for (size_t r = 0; r < path.n_rows; r++) {
        if (strcmp(table_text(path, r, "table"), name) != 0)
            continue;
        const vx_slope_model *model = &models[(size_t)table_number(path, r, "position") - 1];
        assert_slope(model->kappa, table_number(path, r, "kappa"));
        ck_assert_uint_eq(model->pick, table_number(path, r, "k_hat"));
    }
}
END_TEST

/* The contrast falls by `rate` for each of the first 40 clusters, and by `after` from there on. */
static vx_choice choose_on_a_broken_line(vx_penalty penalty, double rate, double after)
{
    vx_sweep sweep = vx_sweep_new(&arena, 2, 50, 1, 0, false);
    for (size_t k = sweep.k_min; k <= sweep.k_max; k++) {
        double x = (double)k;
        vx_sweep_row_of(&sweep, k)->contrast =
            20 / (x * x) - rate * fmin(x, 40) - after * fmax(x - 40, 0) + 1e-4 * sin(x);
    }
    return vx_choose_k(&sweep, penalty, 32768, false);
}

START_TEST(a_line_that_stops_is_no_slope_and_one_that_goes_on_is)
{
    const vx_penalty penalty = {.unit = _i ? 5151 : 100, .is_of_full_covariances = _i};
    vx_choice stops = choose_on_a_broken_line(penalty, 0.5, 0);
    ck_assert_int_eq(stops.decider, VX_BY_FLOOR);
    ck_assert_uint_eq(stops.k, 40);
    vx_choice goes_on = choose_on_a_broken_line(penalty, 0.1, 0.1);
    ck_assert_int_eq(goes_on.decider, VX_BY_SLOPE);
    ck_assert_uint_eq(goes_on.k, 7);
}
END_TEST

SUITE(slope)
{
    tcase_add_loop_test(tests, matches_the_reference, 0, N_TABLES);
    tcase_add_loop_test(tests, a_line_that_stops_is_no_slope_and_one_that_goes_on_is, 0, 2);
}
