/* Grouping cells, on generated series with sparse transients of uneven size. */
#include "assemblies/assemblies.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "assemblies/chance.h"
#include "assemblies/series.h"
#include "base/random.h"
#include "io/checkpoint.h"
#include "support.h"

enum { FRAMES = 800, BASIS = 128, MOST_CELLS = 600 };

static vx_random generator;
static double times[FRAMES];
static vx_cells cells;
static uint32_t truth[MOST_CELLS];
static vx_assemblies found;
static vx_assembly_settings settings;

typedef struct {
    double at[FRAMES];
} course;

static const course silence;

/* With a standard deviation of about 1. */
static course transients(void)
{
    course s;
    double level = 0;
    for (size_t f = 0; f < FRAMES; f++) {
        bool fires = vx_random_uniform(&generator) < 0.03;
        level = 0.9 * level + (fires ? 2.2 * exp(0.4 * vx_random_normal(&generator)) : 0);
        s.at[f] = level;
    }
    return s;
}

static course mixed(course a, double weight, course b)
{
    for (size_t f = 0; f < FRAMES; f++)
        a.at[f] += weight * b.at[f];
    return a;
}

/* The second half of the frames comes after a gap. */
static void begin(double gap)
{
    generator = vx_random_new(1, 0);
    settings = (vx_assembly_settings){.correlation = 0.6};
    for (size_t f = 0; f < FRAMES; f++)
        times[f] = (double)f + (f < FRAMES / 2 ? 0 : gap);
    cells = (vx_cells){.arena = vx_arena_new(ctx)};
    cells.basis = vx_trace_basis_new(
        &cells.arena, &(vx_basis_spec){VX_BSPLINE, VX_DETREND_NONE, BASIS, FRAMES, times});
    assert_ok(vx_cells_allocate(&cells, MOST_CELLS));
    cells.n = 0;
}

/* Adds n cells that follow a signal, each with activity of its own, in noise. */
static void add(size_t n, uint32_t label, course shared, double own, double noise)
{
    double work[2 * BASIS];
    for (; n > 0; n--, cells.n++) {
        course s = mixed(shared, own, transients());
        for (size_t f = 0; f < FRAMES; f++)
            s.at[f] += noise * vx_random_normal(&generator);
        cells.cells[cells.n] =
            vx_series_fit(&cells.basis, s.at, work, vx_cell_trace(&cells, cells.n));
        truth[cells.n] = label;
    }
}

static void add_lone(size_t n)
{
    add(n, 0, silence, 1, 0.3);
}

static void find(void)
{
    vx_assemblies_close(&found);
    assert_ok(vx_find_assemblies(&cells, &settings, NULL, &found));
}

/* Labels are to be planted with the largest first. */
static void assert_truth(size_t k, size_t most_wrong)
{
    size_t n_wrong = 0;
    find();
    ck_assert_uint_eq(found.k, k);
    for (size_t i = 0; i < cells.n; i++) {
        n_wrong += found.labels[i] != truth[i];
        ck_assert(found.labels[i] ? found.correlation[i] >= (float)settings.correlation
                                  : isnan(found.correlation[i]));
    }
    ck_assert_uint_le(n_wrong, most_wrong);
}

static void end(void)
{
    vx_assemblies_close(&found);
    vx_cells_close(&cells);
}

START_TEST(finds_assemblies_among_lone_cells)
{
    begin(_i * 500);
    add(30, 1, transients(), 0.4, 0.3);
    add(15, 2, transients(), 0.4, 0.3);
    add(5, 3, transients(), 0.4, 0.3);
    add_lone(60);
    assert_truth(3, 0);
    for (const vx_assembly *a = found.assemblies; a < found.assemblies + 3; a++)
        ck_assert(a->p == 1 / (double)(found.n_shifts + 1) && a->stability > 0.75);
    end();
}
END_TEST

START_TEST(a_sample_of_the_cells_leads_to_all_members_even_of_a_dim_assembly)
{
    begin(0);
    add(40, 1, transients(), 0.4, 0.1);
    add(24, 2, transients(), 0.4, 0.6);
    add_lone(56);
    settings.most_surveyed = 40;
    assert_truth(2, 0);
    end();
}
END_TEST

START_TEST(gives_the_mean_of_the_members)
{
    begin(0);
    add_lone(3);
    add(8, 1, transients(), 0.4, 0.3);
    assert_truth(1, 0);
    double work[2 * BASIS], mean = 0;
    float curve[FRAMES];
    for (size_t i = 3; i < cells.n; i++) {
        vx_cell_dff(&cells, i, work, curve);
        mean += curve[100] / 8;
    }
    vx_trace_to_frames(&cells.basis, found.activity, work, curve);
    ck_assert_double_eq_tol(found.levels[0] + curve[100], mean, 1e-4);
    end();
}
END_TEST

/* These cells differ only by noise, which lowers their raw correlation to about a half. */
START_TEST(corrects_correlations_for_noise)
{
    begin(0);
    add(20, 1, transients(), 0, 2.5);
    add(40, 0, silence, 0, 1);
    settings.correlation = 0.8;
    assert_truth(1, 3);
    ck_assert_double_gt(found.assemblies[0].coherence, 0.9);
    end();
}
END_TEST

/* Many of a large assembly's cells draw like shifts, which must not count as chance. */
START_TEST(sees_a_small_assembly_beside_a_huge_one)
{
    begin(0);
    add(350, 1, transients(), 0.4, 0.3);
    add(6, 2, transients(), 0.4, 0.3);
    add_lone(200);
    assert_truth(2, 1);
    end();
}
END_TEST

START_TEST(parts_assemblies_that_share_some_events)
{
    begin(0);
    course both = transients();
    add(24, 1, mixed(both, 1, transients()), 0.3, 0.3);
    add(20, 2, mixed(both, 1, transients()), 0.3, 0.3);
    add_lone(40);
    assert_truth(2, 0);
    end();
}
END_TEST

START_TEST(one_shared_event_is_no_assembly)
{
    begin(0);
    course event = silence;
    for (size_t f = 0; f < 50; f++)
        event.at[300 + f] = 30 * pow(0.8, (double)f);
    add(20, 0, event, 1, 0.3);
    add_lone(60);
    assert_truth(0, 0);
    end();
}
END_TEST

START_TEST(a_close_pair_is_no_assembly)
{
    begin(0);
    for (size_t pair = 0; pair < 50; pair++)
        add(2, 0, transients(), 0, 0.1);
    assert_truth(0, 0);
    end();
}
END_TEST

START_TEST(an_assembly_of_one_half_is_unstable)
{
    begin(0);
    course early = mixed(silence, 2, transients());
    for (size_t f = FRAMES / 2 - 20; f < FRAMES; f++)
        early.at[f] = 1.3; /* its mean */
    add(20, 1, early, 0.6, 0.3);
    add_lone(40);
    assert_truth(1, 0);
    ck_assert_double_lt(found.assemblies[0].stability, 0.1);
    end();
}
END_TEST

START_TEST(takes_out_a_signal_that_all_share)
{
    begin(0);
    course all = mixed(silence, 2, transients());
    add(15, 1, mixed(all, 1, transients()), 0.4, 0.3);
    add(10, 2, mixed(all, 1, transients()), 0.4, 0.3);
    add(80, 0, all, 1, 0.3);
    assert_truth(2, 0);
    ck_assert(found.common > 0.3);
    end();
}
END_TEST

START_TEST(two_assemblies_of_all_cells_share_nothing)
{
    begin(0);
    add(26, 1, transients(), 0.4, 0.3);
    add(24, 2, transients(), 0.4, 0.3);
    assert_truth(2, 0);
    ck_assert_str_eq(ctx->summary, "");
    end();
}
END_TEST

/* A bright cell lights the four around it, which are too far from each other to be neighbours. */
START_TEST(shared_light_is_no_evidence)
{
    static const float around[][2] = {{0, 0}, {4.6F, 0}, {-4.6F, 0}, {0, 4.6F}, {0, -4.6F}};
    begin(0);
    add(5, 1, transients(), 0.3, 0.3);
    add_lone(40);
    cells.has_places = true;
    cells.calibration = (vx_calibration){.diameter = {0, 4, 4}};
    for (size_t i = 0; i < cells.n; i++)
        cells.cells[i].centre[2] = 10 * (float)i;
    assert_truth(1, 0);
    for (size_t i = 0; i < VX_COUNT(around); i++) {
        memcpy(cells.cells[i].centre + 1, around[i], sizeof around[i]);
        truth[i] = 0;
    }
    assert_truth(0, 0);
    end();
}
END_TEST

START_TEST(artefacts_join_nothing)
{
    begin(0);
    course shared = transients();
    add(5, 0, shared, 0.4, 0.3);
    add(10, 0, transients(), 0.4, 0.3);
    for (size_t i = 0; i < cells.n; i++)
        cells.cells[i].kind = VX_ARTEFACT;
    add(10, 1, shared, 0.4, 0.3);
    assert_truth(1, 0);
    end();
}
END_TEST

START_TEST(too_few_cells_form_none)
{
    begin(0);
    add((size_t)_i, 0, transients(), 0.1, 0.3);
    assert_truth(0, 0);
    end();
}
END_TEST

/* ---- The same bits, however it is run ---- */

static void assert_same(const vx_assemblies *a, const vx_assemblies *b)
{
    ck_assert(a->k > 0 && a->k == b->k);
    ck_assert_mem_eq(a->assemblies, b->assemblies, a->k * sizeof *a->assemblies);
    ck_assert_mem_eq(a->labels, b->labels, cells.n * sizeof *a->labels);
    ck_assert_mem_eq(a->correlation, b->correlation, cells.n * sizeof *a->correlation);
}

/* With more cells than a block of seeds, so that p depends on every shifted set of the tail. */
static void plant_many(void)
{
    begin(0);
    add(20, 1, transients(), 0.4, 0.3);
    add(4, 2, transients(), 0.4, 0.3);
    add_lone(500);
}

START_TEST(threads_and_the_least_budget_change_nothing)
{
    vx_assemblies again;
    plant_many();
    ctx->settings.threads = 3;
    find();
    ctx->settings.memory =
        VX_PROCESS_RESERVE + ctx->memory_used + vx_find_assemblies_memory(ctx, cells.n, BASIS);
    assert_ok(vx_find_assemblies(&cells, &settings, NULL, &again));
    assert_same(&found, &again);
    vx_assemblies_close(&again);
    ctx->settings.memory--;
    ck_assert_int_eq(vx_find_assemblies(&cells, &settings, NULL, &again), VOXCLUST_ERROR_MEMORY);
    vx_assemblies_close(&again);
    end();
}
END_TEST

static bool is_testing(void)
{
    return strcmp(ctx->step, "testing against chance") == 0;
}

static int cancel_midway(void *user)
{
    (void)user;
    return is_testing() && ctx->step_done > ctx->step_total / 2;
}

static int count_polls(void *user)
{
    *(size_t *)user += is_testing();
    return 0;
}

/* Gives a measure of the work that it took. */
static size_t find_from(const vx_folder *folder, vx_assemblies *assemblies)
{
    size_t n_polls = 0;
    vx_context_reset(ctx);
    ctx->settings.cancelled = count_polls;
    ctx->settings.user = &n_polls;
    assert_ok(vx_find_assemblies(&cells, &settings, folder, assemblies));
    ctx->settings.cancelled = NULL;
    ctx->settings.user = NULL;
    return n_polls;
}

/* With other traces, the checkpoint must not be taken up. */
START_TEST(resumes_after_an_interruption)
{
    vx_folder folder;
    vx_assemblies again;
    plant_many();
    ctx->settings.threads = 1;
    ctx->settings.cancelled = cancel_midway;
    assert_ok(vx_folder_open(ctx, ".", &folder));
    ck_assert_int_eq(vx_find_assemblies(&cells, &settings, &folder, &found), VOXCLUST_CANCELLED);
    vx_assemblies_close(&found);
    ck_assert_int_eq(access(VX_CHECKPOINT, F_OK), 0);

    cells.traces[5] += (float)_i;
    size_t resumed = find_from(&folder, &again), whole = find_from(NULL, &found);
    ck_assert(_i == 0 ? resumed < whole * 3 / 4 : resumed >= whole);
    assert_same(&found, &again);
    vx_assemblies_close(&again);
    vx_folder_close(&folder);
    end();
}
END_TEST

/* ---- Chance ---- */

/* Where the seeds were sampled, the tail is fitted. Here the strongest of each set is known to be
 * exponential, so the true chance of passing the test is known too. */
START_TEST(a_fitted_tail_keeps_its_promise)
{
    enum { TRIALS = 200 };
    generator = vx_random_new(2, 0);
    double rate = 0;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        vx_chance chance = {.n_shifts = 96, .n_blocks = 64};
        double strength = 0;
        for (size_t i = 0; i < chance.n_shifts; i++) /* Renyi's order statistics */
            chance.strongest[i] = strength -=
                log(1 - vx_random_uniform(&generator)) / (double)(chance.n_shifts - i);
        while (vx_chance_p(&chance, strength) > VX_SIGNIFICANCE)
            strength *= 1.02;
        ck_assert_double_lt(strength, 25); /* 8.8 would be exact */
        ;
        rate += (1 - pow(1 - exp(-strength), chance.n_blocks)) / TRIALS;
    }
    ck_assert_double_lt(rate, VX_SIGNIFICANCE);
}
END_TEST

SUITE(assemblies)
{
    tcase_add_loop_test(tests, finds_assemblies_among_lone_cells, 0, 2);
    tcase_add_test(tests, a_sample_of_the_cells_leads_to_all_members_even_of_a_dim_assembly);
    tcase_add_test(tests, gives_the_mean_of_the_members);
    tcase_add_test(tests, corrects_correlations_for_noise);
    tcase_add_test(tests, sees_a_small_assembly_beside_a_huge_one);
    tcase_add_test(tests, parts_assemblies_that_share_some_events);
    tcase_add_test(tests, one_shared_event_is_no_assembly);
    tcase_add_test(tests, a_close_pair_is_no_assembly);
    tcase_add_test(tests, an_assembly_of_one_half_is_unstable);
    tcase_add_test(tests, takes_out_a_signal_that_all_share);
    tcase_add_test(tests, two_assemblies_of_all_cells_share_nothing);
    tcase_add_test(tests, shared_light_is_no_evidence);
    tcase_add_test(tests, artefacts_join_nothing);
    tcase_add_loop_test(tests, too_few_cells_form_none, 0, 3);
    tcase_add_test(tests, threads_and_the_least_budget_change_nothing);
    tcase_add_loop_test(tests, resumes_after_an_interruption, 0, 2);
    tcase_add_test(tests, a_fitted_tail_keeps_its_promise);
}
