/* Results of cells through the library: as arrays, and with more cells than 16 bits can number. */
#include <math.h>
#include <stdio.h>

#include "base/random.h"
#include "report/cells.h"
#include "support.h"
#include "volume/cursor.h"
#include "volume/formats/file.h"

enum { N_FRAMES = 40, SIDE = 260, N_VOXELS = SIDE * SIDE, N_MANY = 66000 };

static vx_status read_map(const vx_image *image, uint64_t first, size_t n, void *values)
{
    for (size_t i = 0; i < n; i++)
        ((uint32_t *)values)[i] = first + i < image->largest ? (uint32_t)(first + i + 1) : 0;
    return VOXCLUST_OK;
}

static vx_status read_mean(const vx_image *image, uint64_t first, size_t n, void *values)
{
    (void)image;
    for (size_t i = 0; i < n; i++)
        ((float *)values)[i] = (float)(first + i);
    return VOXCLUST_OK;
}

/* Cell i + 1 is voxel i, and has a flat dF/F of i. */
static void write_cells(size_t n, const char *format)
{
    double times[N_FRAMES];
    for (size_t f = 0; f < N_FRAMES; f++)
        times[f] = (double)f / 2;
    const vx_store store = {
        .ctx = ctx,
        .header = {.geometry = vx_geometry_new((uint64_t[]){SIDE, SIDE}, 2),
                   .basis = {VX_BSPLINE, VX_DETREND_NONE, VX_MIN_TRACE_BASIS, N_FRAMES, times},
                   .n_recorded = N_FRAMES,
                   .chunk_rows = N_VOXELS,
                   .format = format},
        .n_voxels = N_VOXELS,
        .n_chunks = 1};
    const vx_image mean = {.type = VX_FLOAT32, .read = read_mean};
    vx_cells cells = {.arena = vx_arena_new(ctx),
                      .has_places = true,
                      .map = {.type = VX_UINT32, .largest = n, .read = read_map}};
    cells.basis = vx_trace_basis_new(&cells.arena, &store.header.basis);
    assert_ok(vx_cells_allocate(&cells, n));
    for (size_t i = 0; i < n; i++) {
        size_t row = i / SIDE;
        cells.cells[i] = (vx_cell){.n_voxels = 1,
                                   .kind = (vx_cell_kind)(i % 3),
                                   .centre = {0, (float)row, (float)(i % SIDE)},
                                   .level = (float)i};
    }
    vx_results results;
    assert_ok(vx_results_open(ctx, "out", VX_CELLS, false, &results));
    assert_ok(vx_cell_results_write(&results, &(vx_cell_model){&store, .cells = &cells}, &mean,
                                    &(vx_stimulation){0}));
    assert_ok(vx_results_commit(&results));
    vx_results_close(&results);
    vx_cells_close(&cells);
}

static double value_of(voxclust_result *result, const char *name, uint64_t at)
{
    double value = NAN;
    assert_ok(voxclust_result_read(result, name, at, 1, &value));
    return value;
}

static void assert_shape(voxclust_result *result, const char *name, uint64_t rows, uint64_t columns)
{
    uint64_t lengths[VOXCLUST_MAX_AXES];
    assert_ok(voxclust_result_shape(result, name, lengths));
    ck_assert_uint_eq(lengths[0], rows);
    ck_assert_uint_eq(lengths[1], columns);
}

static const char *const formats[][2] = {{"TIFF", "out/cells.tif"},
                                         {"NIfTI-1", "out/cells.nii.gz"}};

START_TEST(volumes_hold_more_cells_than_16_bits_can)
{
    const char *paths[] = {"out/cells.mnc", formats[_i][1]};
    write_cells(N_MANY, formats[_i][0]);
    for (size_t p = 0; p < VX_COUNT(paths); p++) {
        vx_volume volume;
        float values[2];
        assert_ok(vx_volume_open_file(ctx, paths[p], &volume));
        vx_cursor cursor = vx_cursor_new(&arena, &volume, 2, 1);
        assert_ok(vx_cursor_read(&cursor, (vx_box){N_MANY - 1, 2, 0, 1}, values, 2));
        ck_assert(values[0] == N_MANY && values[1] == 0);
        vx_batch_release(&cursor.batch);
        vx_volume_close(&volume);
    }
}
END_TEST

START_TEST(cells_open_as_arrays)
{
    enum { N = 300, CELL = 263 };
    voxclust_result *result;
    write_cells(N, "MINC2");
    assert_ok(voxclust_result_open(ctx, "out", &result));
    assert_shape(result, "cells", SIDE, SIDE);
    assert_shape(result, "traces", N, N_FRAMES);
    assert_shape(result, "positions", N, 3);
    assert_shape(result, "correlation", N, 0);
    ck_assert(value_of(result, "cells", CELL) == CELL + 1 &&
              value_of(result, "mean", CELL) == CELL);
    ck_assert(value_of(result, "traces", CELL * N_FRAMES + 7) == CELL);
    ck_assert(value_of(result, "positions", 3 * CELL) == CELL - SIDE);
    ck_assert(value_of(result, "positions", 3 * CELL + 1) == 1);
    ck_assert(value_of(result, "kind", CELL) == VX_ARTEFACT && value_of(result, "times", 3) == 1.5);
    ck_assert(isnan(value_of(result, "correlation", CELL)));
    voxclust_result_free(result);
}
END_TEST

START_TEST(no_cells_open_as_empty_arrays)
{
    voxclust_result *result;
    write_cells(0, "MINC2");
    assert_ok(voxclust_assemblies(ctx, (const char *[]){"out"}, 1, "out", NULL, NULL));
    assert_ok(voxclust_result_open(ctx, "out", &result));
    assert_shape(result, "labels", SIDE, SIDE);
    for (const char *const *name = (const char *[]){"traces", "kind", "sizes", "activity", NULL};
         *name; name++)
        assert_shape(result, *name, 0, 0);
    voxclust_result_free(result);
}
END_TEST

START_TEST(full_traces_open_as_an_array)
{
    const char *const input = "in.mnc";
    voxclust_result *result;
    uint64_t lengths[VOXCLUST_MAX_AXES];
    float last;
    voxclust_simulate_options tissue = VOXCLUST_SIMULATE_OPTIONS_INIT;
    tissue.tissue = 1;
    tissue.assemblies = 0;
    tissue.shape = "200,32,32";
    assert_ok(voxclust_simulate(ctx, input, &tissue));
    assert_ok(voxclust_cells(ctx, &input, 1, "out", NULL, NULL));
    assert_ok(voxclust_traces(ctx, &input, 1, "out", NULL, NULL));
    assert_ok(voxclust_result_open(ctx, "out", &result));
    assert_ok(voxclust_result_shape(result, "traces", lengths));
    assert_shape(result, "traces-full", lengths[0], 200);
    assert_shape(result, "weights", 32, 32);
    FILE *file = fopen("out/" VX_FULL_TRACES_FILE, "rb");
    ck_assert(file && fseek(file, -4, SEEK_END) == 0 && fread(&last, 4, 1, file) == 1);
    ck_assert(fclose(file) == 0 && value_of(result, "traces-full", lengths[0] * 200 - 1) == last);
    voxclust_result_free(result);
}
END_TEST

enum { N = 30, N_MEMBERS = 10, FRAMES = 400 };

/* The first ten of thirty cells share their transients, which are the same in any animal. */
static void group_table(uint64_t animal, const char *outdir)
{
    FILE *file = fopen("in.csv", "w");
    vx_random own = vx_random_new(animal, 0);
    ck_assert_ptr_nonnull(file);
    for (size_t i = 0; i < N; i++) {
        vx_random events = vx_random_new(2, i < N_MEMBERS ? 0 : animal * N + i);
        double level = 0;
        for (size_t f = 0; f < FRAMES; f++) {
            level = 0.8 * level + (vx_random_below(&events, 16) == 0 ? 100 : 0);
            fprintf(file, "%g%c", level + (double)vx_random_below(&own, 20),
                    f + 1 < FRAMES ? ',' : '\n');
        }
    }
    ck_assert_int_eq(fclose(file), 0);
    voxclust_assemblies_options options = VOXCLUST_ASSEMBLIES_OPTIONS_INIT;
    options.table = "in.csv";
    assert_ok(voxclust_assemblies(ctx, NULL, 0, outdir, NULL, &options));
}

START_TEST(pooled_assemblies_open_as_arrays)
{
    voxclust_result *result;
    group_table(1, "first");
    group_table(2, "second");
    assert_ok(voxclust_pool(ctx, (const char *[]){"first", "second"}, 2, "out", NULL));
    assert_ok(voxclust_result_open(ctx, "out", &result));
    assert_shape(result, "activity", FRAMES, 1);
    assert_shape(result, "recording", 2 * N, 0);
    assert_shape(result, "parts", 2, 5);
    ck_assert(value_of(result, "recordings", 0) == 2 && value_of(result, "agreement", 0) > 0.95);
    ck_assert(value_of(result, "recording", N) == 2 && value_of(result, "assembly", N) == 1);
    ck_assert(value_of(result, "parts", 5 + 2) == N_MEMBERS);
    voxclust_result_free(result);
}
END_TEST

START_TEST(the_assemblies_of_a_table_open_as_arrays)
{
    voxclust_result *result;
    group_table(1, "out");
    assert_ok(voxclust_result_open(ctx, "out", &result));
    assert_shape(result, "activity", FRAMES, 1);
    assert_shape(result, "colours", 1, 0);
    ck_assert(value_of(result, "sizes", 0) == N_MEMBERS && value_of(result, "p", 0) < 0.05);
    ck_assert(value_of(result, "assembly", 0) == 1 && value_of(result, "assembly", N - 1) == 0);
    ck_assert(isnan(value_of(result, "positions", 0)));
    voxclust_result_free(result);
}
END_TEST

SUITE(cell_results)
{
    tcase_add_loop_test(tests, volumes_hold_more_cells_than_16_bits_can, 0, VX_COUNT(formats));
    tcase_add_test(tests, cells_open_as_arrays);
    tcase_add_test(tests, full_traces_open_as_an_array);
    tcase_add_test(tests, no_cells_open_as_empty_arrays);
    tcase_add_test(tests, the_assemblies_of_a_table_open_as_arrays);
    tcase_add_test(tests, pooled_assemblies_open_as_arrays);
}
