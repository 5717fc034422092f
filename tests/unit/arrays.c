/* The calls on arrays, through the public interface alone. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/random.h"
#include "support.h"
#include "voxclust/voxclust.h"

/* More voxels than a chunk holds, and no length that divides another. */
enum { T = 40, Z = 3, Y = 37, X = 41, N = Z * Y * X, D = 8, K = 3 };

static uint16_t recording[T][N];
static double rows[N][D];

static size_t group_of(size_t voxel)
{
    return voxel % 7 % K;
}

/* Bell-shaped, with a standard deviation of 1. */
static double noise(uint64_t a, uint64_t b)
{
    double sum = 0;
    for (uint64_t i = 0; i < 3; i++)
        sum += (double)(vx_hash(vx_hash(a, b), i) >> 11) * 0x1p-52 - 1;
    return sum;
}

static double planted_curve(size_t group, size_t frame)
{
    return 1000 * (double)(group + 1) + 200 * cos(0.1 * (double)(frame * (group + 1)));
}

static double planted_centre(size_t group, size_t column)
{
    return 10 * (double)group + (column % K == group ? 20 : 0);
}

static voxclust_array make_recording(void)
{
    for (size_t f = 0; f < T; f++)
        for (size_t v = 0; v < N; v++)
            recording[f][v] = (uint16_t)lround(planted_curve(group_of(v), f) + 5 * noise(f, v));
    return (voxclust_array){sizeof(voxclust_array), recording, "uint16", {T, Z, Y, X}, {0}};
}

static voxclust_array make_matrix(void)
{
    for (size_t i = 0; i < N; i++)
        for (size_t j = 0; j < D; j++)
            rows[i][j] = planted_centre(group_of(i), j) + noise(i, j);
    return (voxclust_array){sizeof(voxclust_array), rows, "float64", {N, D}, {0}};
}

static voxclust_cluster_options k_from(uint64_t low, uint64_t high)
{
    voxclust_cluster_options options = VOXCLUST_CLUSTER_OPTIONS_INIT;
    options.k_min = low;
    options.k_max = high;
    return options;
}

/* All of an array, whose shape must be as given. */
static double *fetch(voxclust_result *result, const char *name, uint64_t a, uint64_t b, uint64_t c)
{
    uint64_t lengths[VOXCLUST_MAX_AXES] = {0}, n = a * vx_max(b, 1) * vx_max(c, 1);
    assert_ok(voxclust_result_shape(result, name, lengths));
    const uint64_t expected[VOXCLUST_MAX_AXES] = {a, b, c};
    for (size_t axis = 0; axis < VOXCLUST_MAX_AXES; axis++)
        ck_assert_uint_eq(lengths[axis], expected[axis]);
    double *values = VX_NEW(&arena, double, n);
    assert_ok(voxclust_result_read(result, name, 0, n, values));
    return values;
}

static double *coefficients_of(const char *store, uint64_t d)
{
    voxclust_result *result;
    assert_ok(voxclust_result_open(ctx, store, &result));
    double *values = fetch(result, "coefficients", N, d, 0);
    voxclust_result_free(result);
    return values;
}

static void assert_planted(const double *labels)
{
    size_t n_wrong = 0;
    for (size_t i = 0; i < N; i++)
        n_wrong += labels[i] != (double)group_of(i) + 1;
    ck_assert_uint_eq(n_wrong, 0);
}

static void assert_refused(voxclust_status status, voxclust_status expected, const char *words)
{
    ck_assert_int_eq(status, expected);
    ck_assert_msg(strstr(voxclust_message(ctx), words), "the message is: %s", ctx->message);
}

START_TEST(an_array_fits_like_a_file_of_the_same_bytes)
{
    voxclust_array array = make_recording();
    voxclust_fit_options raw = VOXCLUST_FIT_OPTIONS_INIT;
    raw.shape = "40,3,37,41";
    raw.type = "uint16";
    FILE *file = fopen("raw", "wb");
    ck_assert(file && fwrite(recording, sizeof recording, 1, file) == 1 && fclose(file) == 0);
    assert_ok(voxclust_fit(ctx, (const char *[]){"raw"}, 1, "from-file", &raw));
    assert_ok(voxclust_fit_array(ctx, &array, NULL, "from-array", NULL));
    ck_assert_mem_eq(coefficients_of("from-file", T / 4), coefficients_of("from-array", T / 4),
                     sizeof(double[N][T / 4]));
    assert_refused(voxclust_fit_array(ctx, &array, NULL, "from-array", NULL), VOXCLUST_ERROR_EXISTS,
                   "clobber");
}

START_TEST(strides_describe_any_layout)
{
    static uint16_t turned[X][Z][Y + 1][T];
    voxclust_array array = make_recording();
    for (size_t f = 0; f < T; f++)
        for (size_t v = 0; v < N; v++)
            turned[v % X][v / X / Y][v / X % Y][f] = recording[f][v];
    assert_ok(voxclust_fit_array(ctx, &array, NULL, "packed", NULL));
    array.data = turned;
    memcpy(array.strides,
           (uint64_t[]){sizeof(uint16_t), sizeof **turned, sizeof ***turned, sizeof *turned},
           sizeof array.strides);
    assert_ok(voxclust_fit_array(ctx, &array, NULL, "turned", NULL));
    ck_assert_mem_eq(coefficients_of("packed", T / 4), coefficients_of("turned", T / 4),
                     sizeof(double[N][T / 4]));
}

START_TEST(the_options_that_choose_samples_apply_to_an_array)
{
    voxclust_array array = make_recording();
    voxclust_simulate_options like = VOXCLUST_SIMULATE_OPTIONS_INIT;
    voxclust_fit_options fit = VOXCLUST_FIT_OPTIONS_INIT;
    voxclust_result *result, *expected;
    like.shape = "40,3,37,41";
    fit.like = "like.mnc";
    assert_ok(voxclust_simulate(ctx, fit.like, &like));
    assert_ok(voxclust_fit(ctx, &fit.like, 1, "expected", NULL));
    assert_ok(voxclust_result_open(ctx, "expected", &expected));

    fit.frames = "10:29";
    fit.roi = "1:1,:,:";
    assert_ok(voxclust_fit_array(ctx, &array, NULL, "store", &fit));
    assert_ok(voxclust_result_open(ctx, "store", &result));
    ck_assert_mem_eq(fetch(result, "steps", 3, 0, 0), fetch(expected, "steps", 3, 0, 0),
                     sizeof(double[3]));
    ck_assert_mem_eq(fetch(result, "times", 20, 0, 0), fetch(expected, "times", T, 0, 0) + 10,
                     sizeof(double[20]));
    const double *mean = fetch(result, "mean", Z, Y, X);
    size_t chosen = (size_t)Y * X;
    double sum = 0;
    for (size_t f = 10; f < 30; f++)
        sum += recording[f][chosen];
    ck_assert_double_nan(mean[chosen - 1]);
    ck_assert_double_eq_tol(mean[chosen], sum / 20, 1e-3);
    voxclust_result_free(result);
    voxclust_result_free(expected);

    array.lengths[1] = 2;
    assert_refused(voxclust_fit_array(ctx, &array, NULL, "other", &fit), VOXCLUST_ERROR_INPUT,
                   "like.mnc has 3 x 37 x 41");
}

START_TEST(finished_results_read_back_as_arrays)
{
    voxclust_array array = make_recording();
    voxclust_fit_options fit = VOXCLUST_FIT_OPTIONS_INIT;
    voxclust_cluster_options cluster = k_from(K, K);
    voxclust_result *result;
    double times[T];
    fit.detrend = "none";
    fit.n_basis = 16;
    for (size_t f = 0; f < T; f++)
        times[f] = 5 + 0.25 * (double)f;
    assert_ok(voxclust_fit_array(ctx, &array, times, "store", &fit));
    assert_ok(voxclust_cluster(ctx, "store", "out", &cluster));
    assert_ok(voxclust_result_open(ctx, "out", &result));

    assert_planted(fetch(result, "labels", Z, Y, X));
    ck_assert_mem_eq(fetch(result, "times", T, 0, 0), times, sizeof times);
    ck_assert_double_eq(fetch(result, "selection", 1, 4, 0)[0], K);
    const double *curves = fetch(result, "curves", T, K, 0),
                 *sizes = fetch(result, "sizes", K, 0, 0);
    const double *centres = fetch(result, "centres", K, 16, 0),
                 *mean = fetch(result, "mean", Z, Y, X);
    /* The noise of a mean of 1,300 voxels is 0.14, and the splines miss by less than that. */
    for (size_t i = 0; i < (size_t)T * K; i++)
        ck_assert_double_eq_tol(curves[i], planted_curve(i % K, i / K), 1);
    for (size_t c = 0; c < K; c++) /* a spline starts at its first coefficient */
        ck_assert_double_eq_tol(centres[c * 16], curves[c], 1e-3);
    ck_assert_double_eq(sizes[0] + sizes[1] + sizes[2], N);
    voxclust_result_free(result);

    assert_ok(voxclust_result_open(ctx, "store", &result));
    ck_assert_mem_eq(fetch(result, "mean", Z, Y, X), mean, sizeof(double[N]));
    const double *all = fetch(result, "coefficients", N, 16, 0);
    double some[7];
    uint64_t across_chunks = 4096 * 16 - 3;
    assert_ok(voxclust_result_read(result, "coefficients", across_chunks, 7, some));
    ck_assert_mem_eq(some, all + across_chunks, sizeof some);
    assert_refused(voxclust_result_read(result, "mean", N - 1, 2, some), VOXCLUST_ERROR_USAGE,
                   "only 4,551 values");
    assert_refused(voxclust_result_read(result, "mean", UINT64_MAX, 2, some), VOXCLUST_ERROR_USAGE,
                   "only 4,551 values");
    assert_refused(voxclust_result_read(result, "labels", 0, 1, some), VOXCLUST_ERROR_INPUT,
                   "it has coefficients, mean");
    voxclust_result_free(result);

    assert_refused(voxclust_result_open(ctx, ".", &result), VOXCLUST_ERROR_INPUT, "neither");
    ck_assert_ptr_null(result);
    ck_assert_int_eq(truncate("out/model.json", 100), 0);
    assert_refused(voxclust_result_open(ctx, "out", &result), VOXCLUST_ERROR_INPUT, "cut short");
}

START_TEST(a_matrix_gives_its_groups_and_their_number)
{
    voxclust_array matrix = make_matrix();
    voxclust_cluster_options options = k_from(2, 12);
    voxclust_result *result;
    assert_ok(voxclust_cluster_matrix(ctx, &matrix, &options, &result));
    assert_planted(fetch(result, "labels", N, 0, 0));
    const double *centres = fetch(result, "centres", K, D, 0);
    const double *distance = fetch(result, "distance", N, 0, 0);
    const double *selection = fetch(result, "selection", 11, 4, 0);
    for (size_t i = 0; i < (size_t)K * D; i++) /* five standard errors */
        ck_assert_double_eq_tol(centres[i], planted_centre(i / D, i % D), 0.15);
    for (size_t i = 0; i < N; i += 500) {
        double squares = 0;
        for (size_t j = 0; j < D; j++)
            squares += pow(rows[i][j] - centres[group_of(i) * D + j], 2);
        ck_assert_double_eq_tol(distance[i], sqrt(squares), 1e-3);
    }
    for (size_t row = 0; row < 11; row++) {
        ck_assert_double_eq(selection[row * 4], (double)row + 2);
        ck_assert_double_ge(selection[row * 4 + 3], selection[(K - 2) * 4 + 3]);
    }
    voxclust_result_free(result);
}

/* One column; then columns that repeat others or never vary, in three ways. */
START_TEST(awkward_matrices_cluster_too)
{
    voxclust_array matrix = make_matrix();
    voxclust_cluster_options options = k_from(2, 12);
    voxclust_result *result;
    for (size_t i = 0; i < N; i++) {
        rows[i][D - 1] = 7;
        rows[i][D - 2] = rows[i][0] + rows[i][1];
        rows[i][D - 3] = 2 * rows[i][2];
    }
    if (_i == 0) {
        matrix = (voxclust_array){sizeof matrix, &rows[0][2], "float64", {N, 1}, {sizeof *rows}};
        for (size_t i = 0; i < N; i++)
            rows[i][2] += 20 * (double)group_of(i);
    }
    options.metric = _i == 2 ? "columns" : NULL;
    if (_i == 3) {
        options.model = "gmm";
        options.k_max = 5;
    }
    assert_ok(voxclust_cluster_matrix(ctx, &matrix, &options, &result));
    fetch(result, "sizes", K, 0, 0);
    assert_planted(fetch(result, "labels", N, 0, 0));
    voxclust_result_free(result);
}

START_TEST(correlation_groups_rows_of_any_level_and_scale)
{
    voxclust_array matrix = make_matrix();
    voxclust_cluster_options options = k_from(K, K);
    voxclust_result *result;
    for (size_t i = 0; i < N; i++)
        for (size_t j = 0; j < D; j++)
            rows[i][j] = rows[i][j] * (double)(1 + i % 10) + 1000 * (double)group_of(i);
    for (size_t j = 0; j < D; j++) /* one row lies at another group's level */
        rows[0][j] += 2000;
    options.metric = "correlation";
    assert_ok(voxclust_cluster_matrix(ctx, &matrix, &options, &result));
    assert_planted(fetch(result, "labels", N, 0, 0));
    voxclust_result_free(result);
}

START_TEST(rows_that_are_not_finite_get_label_0)
{
    static float columns[D][N];
    voxclust_array matrix = {
        sizeof matrix, columns, NULL, {N, D}, {sizeof(float), sizeof *columns}};
    voxclust_cluster_options options = k_from(K, K);
    voxclust_result *result;
    make_matrix();
    for (size_t i = 0; i < (size_t)N * D; i++)
        columns[i % D][i / D] = (float)rows[i / D][i % D];
    columns[0][0] = NAN;
    columns[D - 1][4096] = -INFINITY;
    columns[2][N - 1] = NAN;
    assert_ok(voxclust_cluster_matrix(ctx, &matrix, &options, &result));
    const double *labels = fetch(result, "labels", N, 0, 0);
    for (size_t i = 0; i < N; i++)
        if (labels[i] != (i == 0 || i == 4096 || i == N - 1 ? 0 : (double)group_of(i) + 1))
            ck_abort_msg("row %zu has label %g", i, labels[i]);
    voxclust_result_free(result);

    matrix.lengths[0] = 1;
    assert_refused(voxclust_cluster_matrix(ctx, &matrix, &options, &result), VOXCLUST_ERROR_INPUT,
                   "not finite");
}

START_TEST(the_least_budget_that_is_named_gives_the_same_result)
{
    voxclust_array matrix = make_matrix();
    voxclust_cluster_options options = k_from(5, 5);
    voxclust_result *result;
    assert_ok(voxclust_cluster_matrix(ctx, &matrix, &options, &result));
    const double *expected = fetch(result, "centres", 5, D, 0);
    voxclust_result_free(result);

    voxclust_settings settings = {.size = sizeof settings, .memory = 41 * VX_MIB, .threads = 3};
    voxclust_context *tight = voxclust_context_new(&settings);
    ck_assert_int_eq(voxclust_cluster_matrix(tight, &matrix, &options, &result),
                     VOXCLUST_ERROR_MEMORY);
    settings.memory = strtoull(strrchr(voxclust_message(tight), ' '), NULL, 10) * VX_MIB;
    voxclust_context_free(tight);
    tight = voxclust_context_new(&settings);
    assert_ok(voxclust_cluster_matrix(tight, &matrix, &options, &result));
    ck_assert_mem_eq(fetch(result, "centres", 5, D, 0), expected, sizeof(double[5][D]));
    voxclust_result_free(result);
    voxclust_context_free(tight);
}

START_TEST(wrong_arrays_are_refused)
{
    static const struct {
        voxclust_array array;
        const char *words;
    } cases[] = {
        {{sizeof(voxclust_array), NULL, NULL, {T, N}, {0}}, "no data"},
        {{sizeof(voxclust_array), rows, NULL, {0}, {0}}, "no data"},
        {{sizeof(voxclust_array), rows, NULL, {0, D}, {0}}, "length 0"},
        {{sizeof(voxclust_array), rows, NULL, {T}, {0}}, " ax"},
        {{sizeof(voxclust_array), rows, "complex", {T, D}, {0}}, "float64"},
        {{sizeof(voxclust_array), rows, NULL, {T, D}, {(uint64_t)-32, 4}}, "negative"},
        {{0, rows, NULL, {T, D}, {0}}, "_INIT"},
    };
    for (size_t i = 0; i < VX_COUNT(cases); i++) {
        voxclust_result *result;
        assert_refused(voxclust_fit_array(ctx, &cases[i].array, NULL, "store", NULL),
                       VOXCLUST_ERROR_USAGE, cases[i].words);
        assert_refused(voxclust_cluster_matrix(ctx, &cases[i].array, NULL, &result),
                       VOXCLUST_ERROR_USAGE, cases[i].words);
        ck_assert_ptr_null(result);
    }
    voxclust_array array = make_recording();
    assert_refused(voxclust_fit_array(ctx, &array, (double[T]){0}, "store", NULL),
                   VOXCLUST_ERROR_INPUT, "rise");
    ck_assert_int_ne(access("store", F_OK), 0);
}

typedef struct {
    pthread_t thread;
    size_t n_polls, polls_allowed, n_reports, n_faults;
} watcher;

static void note_progress(void *user, const char *step, uint64_t done, uint64_t total)
{
    watcher *w = user;
    w->n_reports++;
    w->n_faults += !step || done > total || !pthread_equal(w->thread, pthread_self());
}

static int is_out_of_polls(void *user)
{
    watcher *w = user;
    w->n_faults += !pthread_equal(w->thread, pthread_self());
    return ++w->n_polls > w->polls_allowed;
}

/* Cancels ever later, until the call gets through on the same context. */
START_TEST(callbacks_report_progress_and_cancel)
{
    voxclust_array array = _i ? make_matrix() : make_recording();
    voxclust_cluster_options options = k_from(K, K);
    voxclust_result *result = NULL;
    watcher w = {.thread = pthread_self()};
    voxclust_context *watched = voxclust_context_new(
        &(voxclust_settings){sizeof(voxclust_settings), .threads = 2, .user = &w,
                             .progress = note_progress, .cancelled = is_out_of_polls});
    voxclust_status status;
    for (;; w.polls_allowed = 3 * w.polls_allowed + 1) {
        w.n_polls = w.n_reports = 0;
        status = _i ? voxclust_cluster_matrix(watched, &array, &options, &result)
                    : voxclust_fit_array(watched, &array, NULL, "store", NULL);
        if (status != VOXCLUST_CANCELLED)
            break;
        ck_assert_ptr_null(result);
        ck_assert_uint_eq(watched->memory_used, 0);
    }
    ck_assert_msg(status == VOXCLUST_OK, "%s", voxclust_message(watched));
    ck_assert(w.polls_allowed > 0 && w.n_reports > 0 && w.n_faults == 0);
    if (_i)
        assert_planted(fetch(result, "labels", N, 0, 0));
    else
        assert_ok(voxclust_verify(ctx, "store"));
    voxclust_result_free(result);
    voxclust_context_free(watched);
}

/* What lies past the end of an older struct is rubbish here, and must not be read. */
START_TEST(structs_of_an_older_size_get_defaults)
{
    voxclust_array array = make_recording();
    voxclust_fit_options fit;
    voxclust_cluster_options cluster;
    voxclust_result *result;
    memset(&fit, 0xff, sizeof fit);
    memset(&cluster, 0xff, sizeof cluster);
    memset(array.strides, 0xff, sizeof array.strides);
    array.size = offsetof(voxclust_array, strides);
    fit.size = offsetof(voxclust_fit_options, detrend);
    cluster.size = offsetof(voxclust_cluster_options, alpha);
    fit.preset = cluster.preset = NULL;
    fit.n_basis = 6;
    cluster.k_min = cluster.k_max = K;
    assert_ok(voxclust_fit_array(ctx, &array, NULL, "store", &fit));

    array = (voxclust_array){sizeof array, coefficients_of("store", 6), "float64", {N, 6}, {0}};
    assert_ok(voxclust_cluster_matrix(ctx, &array, &cluster, &result));
    assert_planted(fetch(result, "labels", N, 0, 0));
    voxclust_result_free(result);
}

/* Its initialiser held a bleaching of 0.1, which a study must not take for one that was set. */
START_TEST(simulate_takes_the_options_of_the_release_before_tissue)
{
    voxclust_simulate_options options = VOXCLUST_SIMULATE_OPTIONS_INIT;
    options.size = offsetof(voxclust_simulate_options, tissue);
    memset((char *)&options + options.size, 0xff, sizeof options - options.size);
    options.bleaching = 0.1;
    options.shape = "4,8,8";
    assert_ok(voxclust_simulate(ctx, "phantom.mnc", &options));
    ck_assert_ptr_nonnull(strstr(voxclust_summary(ctx), "7 populations"));
    options.study = "S1";
    assert_ok(voxclust_simulate(ctx, "study.mnc", &options));
}

START_TEST(structs_of_a_newer_size_work_unless_a_new_member_is_set)
{
    struct {
        voxclust_fit_options known;
        uint64_t added;
    } fit = {VOXCLUST_FIT_OPTIONS_INIT, 1};
    struct {
        voxclust_cluster_options known;
        uint64_t added;
    } cluster = {k_from(K, K), 1};
    voxclust_array array = make_recording(), matrix = make_matrix();
    voxclust_result *result;
    fit.known.size = sizeof fit;
    cluster.known.size = sizeof cluster;
    assert_refused(voxclust_fit_array(ctx, &array, NULL, "store", &fit.known), VOXCLUST_ERROR_USAGE,
                   "does not know");
    assert_refused(voxclust_cluster_matrix(ctx, &matrix, &cluster.known, &result),
                   VOXCLUST_ERROR_USAGE, "does not know");
    fit.added = cluster.added = 0;
    assert_ok(voxclust_fit_array(ctx, &array, NULL, "store", &fit.known));
    assert_ok(voxclust_cluster_matrix(ctx, &matrix, &cluster.known, &result));
    fetch(result, "sizes", K, 0, 0);
    voxclust_result_free(result);
}

START_TEST(settings_that_cannot_be_honoured_are_refused)
{
    struct {
        voxclust_settings known;
        uint64_t added;
    } newer = {{.size = sizeof newer}, 1};
    voxclust_settings unsized = {.memory = VX_GIB};
    voxclust_array array = make_recording();
    voxclust_context *own = voxclust_context_new(_i ? &newer.known : &unsized);
    ck_assert_int_eq(voxclust_fit_array(own, &array, NULL, "store", NULL), VOXCLUST_ERROR_USAGE);
    ck_assert_ptr_nonnull(strstr(voxclust_message(own), _i ? "does not know" : "lacks its size"));
    voxclust_context_free(own);
}

SUITE(arrays)
{
    tcase_add_loop_test(tests, settings_that_cannot_be_honoured_are_refused, 0, 2);
    tcase_add_test(tests, an_array_fits_like_a_file_of_the_same_bytes);
    tcase_add_test(tests, strides_describe_any_layout);
    tcase_add_test(tests, the_options_that_choose_samples_apply_to_an_array);
    tcase_add_test(tests, finished_results_read_back_as_arrays);
    tcase_add_test(tests, a_matrix_gives_its_groups_and_their_number);
    tcase_add_loop_test(tests, awkward_matrices_cluster_too, 0, 4);
    tcase_add_test(tests, correlation_groups_rows_of_any_level_and_scale);
    tcase_add_test(tests, rows_that_are_not_finite_get_label_0);
    tcase_add_test(tests, the_least_budget_that_is_named_gives_the_same_result);
    tcase_add_test(tests, wrong_arrays_are_refused);
    tcase_add_loop_test(tests, callbacks_report_progress_and_cancel, 0, 2);
    tcase_add_test(tests, structs_of_an_older_size_get_defaults);
    tcase_add_test(tests, simulate_takes_the_options_of_the_release_before_tissue);
    tcase_add_test(tests, structs_of_a_newer_size_work_unless_a_new_member_is_set);
}
