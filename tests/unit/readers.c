/* The readers against the public samples, and against libminc on random layouts. */
#define MINC2 1 /* or minc.h hides the way to create such files */

#define _GNU_SOURCE
#include <math.h>
#include <minc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "base/random.h"
#include "io/lines.h"
#include "support.h"
#include "volume/cursor.h"
#include "volume/formats/file.h"
#include "volume/input/open.h"

enum { N_LAYOUTS = 120, RANK = 4, N_BOXES = 12 };

/* All real values, by frame. */
static float *read_whole(vx_volume *volume)
{
    float *values = VX_NEW(&arena, float, volume->n_frames * volume->n_voxels);
    vx_cursor cursor = vx_cursor_new(&arena, volume, volume->n_voxels, volume->n_frames);
    assert_ok(vx_cursor_read(&cursor, (vx_box){0, volume->n_voxels, 0, volume->n_frames}, values,
                             volume->n_voxels));
    vx_batch_release(&cursor.batch);
    assert_ok(vx_volume_finish(volume));
    return values;
}

/* ---- Samples ---- */

enum { FILE_NAME, READER, AXES, SHAPE, MEAN, LEAST, MOST, VOXEL, FIRST_VALUES, N_FIELDS };

/* We read floats, which carry 7 digits. */
static void assert_near(const char *file, double found, double expected, double scale)
{
    ck_assert_msg(fabs(found - expected) <= 1e-7 * scale, "%s: %.10g, not %.10g", file, found,
                  expected);
}

static void check_values(char *const *field, vx_volume *volume)
{
    const float *values = read_whole(volume);
    uint64_t n = volume->n_frames * volume->n_voxels, voxel = 0;
    double sum = 0, least = INFINITY, most = -INFINITY;
    for (uint64_t i = 0; i < n; i++) {
        sum += values[i];
        least = fmin(least, values[i]);
        most = fmax(most, values[i]);
    }
    double scale = fmax(most, -least);
    assert_near(field[FILE_NAME], sum / (double)n, strtod(field[MEAN], NULL), scale);
    assert_near(field[FILE_NAME], least, strtod(field[LEAST], NULL), scale);
    assert_near(field[FILE_NAME], most, strtod(field[MOST], NULL), scale);
    char *at = field[VOXEL];
    for (size_t a = 0; a < volume->geometry.n_axes; a++)
        voxel = voxel * volume->geometry.axes[a].length + strtoul(strchr(at, '=') + 1, &at, 10);
    at = field[FIRST_VALUES];
    for (uint64_t f = 0; f < vx_min(5, volume->n_frames); f++, at++)
        assert_near(field[FILE_NAME], values[f * volume->n_voxels + voxel], strtod(at, &at), scale);
}

static void check_sample(const char *folder, char *line)
{
    char *field[N_FIELDS], shape[64] = "";
    vx_path path;
    vx_volume volume;
    for (size_t i = 0; i < N_FIELDS; i++)
        ck_assert_ptr_nonnull(field[i] = strsep(&line, "\t"));
    assert_ok(vx_path_format(ctx, &path, "%s/%s", folder, field[FILE_NAME]));
    assert_ok(vx_volume_open_file(ctx, path.text, &volume));
    if (volume.n_frames > 1)
        vx_append(shape, sizeof shape, "%zu", (size_t)volume.n_frames);
    for (size_t a = 0; a < volume.geometry.n_axes; a++)
        vx_append(shape, sizeof shape, "%s%zu", shape[0] ? "," : "",
                  (size_t)volume.geometry.axes[a].length);
    ck_assert_str_eq(shape, field[SHAPE]);
    ck_assert((volume.timeless == NULL) == (field[AXES][0] == 't'));
    check_values(field, &volume);
    vx_volume_close(&volume);
}

START_TEST(samples_hold_the_expected_values)
{
    const char *folder = getenv("VOXCLUST_SAMPLES");
    vx_path path;
    vx_lines lines;
    assert_ok(vx_path_format(ctx, &path, "%s/expected.tsv", folder));
    assert_ok(vx_lines_read(&arena, path.text, &lines));
    ck_assert_uint_gt(lines.count, 1);
    for (size_t i = 1; i < lines.count; i++)
        check_sample(folder, lines.text[i]);
}
END_TEST

/* ---- Random layouts ---- */

typedef struct {
    vx_random random;
    char *names[RANK];
    long lengths[RANK], count;
    int axes[RANK], time_axis;
    int file, image;
    bool second_version;
} layout;

static int pick(layout *l, int n)
{
    return (int)vx_random_below(&l->random, (uint64_t)n);
}

/* MINC1 may keep its first axis in records. */
static void define_axes(layout *l)
{
    static char *const names[RANK] = {MItime, MIzspace, MIyspace, MIxspace};
    uint64_t order = vx_random_bits(&l->random);
    bool time_first = pick(l, 3) == 0, records = !l->second_version && pick(l, 2);
    l->count = 1;
    for (int a = 0; a < RANK; a++) {
        uint64_t which = time_first ? (uint64_t)a : vx_shuffled(order, RANK, (uint64_t)a);
        l->names[a] = names[which];
        l->time_axis = which == 0 ? a : l->time_axis;
        l->lengths[a] = pick(l, 5) == 0 ? 1 : 2 + pick(l, a == RANK - 1 ? 60 : 12);
        l->count *= l->lengths[a];
        l->axes[a] =
            ncdimdef(l->file, l->names[a], records && a == 0 ? NC_UNLIMITED : l->lengths[a]);
        micreate_std_variable(l->file, l->names[a], NC_INT, 0, NULL);
    }
}

static void fill(layout *l, int variable, const long *lengths, long count, double low, double high)
{
    double *values = VX_NEW(&arena, double, (uint64_t)count);
    for (long i = 0; i < count; i++)
        values[i] = floor(low + (high - low + 1) * vx_random_uniform(&l->random));
    ck_assert_int_ge(
        mivarput(l->file, variable, (long[RANK]){0}, (long *)lengths, NC_DOUBLE, MI_SIGNED, values),
        0);
}

/* The scale tables run over any of the first two axes. */
static void write_layout(layout *l)
{
    static const nc_type types[] = {NC_BYTE, NC_SHORT, NC_INT, NC_FLOAT, NC_DOUBLE};
    struct mi2opts options = {MI2_OPTS_V1, pick(l, 2), 1, MI2_CHUNK_ON, 4 + pick(l, 8), pick(l, 2)};
    l->second_version = pick(l, 3) > 0;
    l->file = micreatex("a.mnc", NC_CLOBBER | (l->second_version ? MI2_CREATE_V2 : MI2_CREATE_V1),
                        &options);
    define_axes(l);
    int first = pick(l, 2), rank = pick(l, 3 - first), is_signed = pick(l, 2), ends[2];
    nc_type type = types[pick(l, VX_COUNT(types))];
    double range[2] = {is_signed ? -100 : 0, type == NC_BYTE ? 120 : 30000};
    ends[0] = micreate_std_variable(l->file, MIimagemin, NC_DOUBLE, rank, l->axes + first);
    ends[1] = micreate_std_variable(l->file, MIimagemax, NC_DOUBLE, rank, l->axes + first);
    l->image = micreate_std_variable(l->file, MIimage, type, RANK, l->axes);
    miattputstr(l->file, l->image, MIsigntype, is_signed ? MI_SIGNED : MI_UNSIGNED);
    miset_valid_range(l->file, l->image, range);
    ck_assert_int_ge(ncendef(l->file), 0);
    fill(l, l->image, l->lengths, l->count, range[0], range[1]);
    long n_scales = (rank > 0 ? l->lengths[first] : 1) * (rank > 1 ? l->lengths[1] : 1);
    fill(l, ends[0], l->lengths + first, n_scales, -500, 0);
    fill(l, ends[1], l->lengths + first, n_scales, 100, 900);
    ck_assert_int_ge(miclose(l->file), 0);
}

/* Real values in the file's order, as mincextract gets them. */
static double *read_with_libminc(const layout *l)
{
    double *values = VX_NEW(&arena, double, (uint64_t)l->count);
    int file = miopen("a.mnc", NC_NOWRITE), converter = miicv_create();
    miicv_setint(converter, MI_ICV_TYPE, NC_DOUBLE);
    miicv_setint(converter, MI_ICV_DO_NORM, 1);
    ck_assert_int_ge(miicv_attach(converter, file, ncvarid(file, MIimage)), 0);
    ck_assert_int_ge(miicv_get(converter, (long[RANK]){0}, (long *)l->lengths, values), 0);
    miicv_free(converter);
    miclose(file);
    return values;
}

static void assert_box(const vx_volume *volume, vx_box box, const float *found,
                       const double *expected, uint64_t inner)
{
    for (uint64_t i = 0; i < box.n_frames * box.n_voxels; i++) {
        uint64_t f = box.frame + i / box.n_voxels, v = box.voxel + i % box.n_voxels;
        double value = expected[(v / inner * volume->n_frames + f) * inner + v % inner];
        if (!(fabs(found[i] - value) <= 1e-7 * fabs(value) + 1e-9))
            ck_abort_msg("%s, %s: frame %zu, voxel %zu is %g, not %g", volume->format->name,
                         volume->layout, (size_t)f, (size_t)v, found[i], value);
    }
}

/* A stream gives one run of voxels at a time, or many if they are short. */
static void check_gzipped(const double *expected, uint64_t inner)
{
    vx_file file;
    uint64_t size;
    vx_volume volume;
    assert_ok(vx_file_open(ctx, "a.mnc", &file, &size));
    char *bytes = VX_NEW(&arena, char, size);
    assert_ok(vx_file_read(ctx, file, bytes, size, 0));
    vx_file_close(&file);
    gzFile packed = gzopen("a.mnc.gz", "wb1");
    ck_assert(gzwrite(packed, bytes, (unsigned)size) > 0 && gzclose(packed) == Z_OK);

    assert_ok(vx_volume_open_file(ctx, "a.mnc.gz", &volume));
    vx_box box = {0, volume.grain.alone ? volume.inner : volume.n_voxels, 0, volume.n_frames};
    float *found = VX_NEW(&arena, float, box.n_voxels *box.n_frames);
    vx_cursor cursor = vx_cursor_new(&arena, &volume, box.n_voxels, box.n_frames);
    for (; box.voxel < volume.n_voxels; box.voxel += box.n_voxels) {
        assert_ok(vx_cursor_read(&cursor, box, found, box.n_voxels));
        assert_box(&volume, box, found, expected, inner);
    }
    assert_ok(vx_volume_finish(&volume));
    vx_batch_release(&cursor.batch);
    vx_volume_close(&volume);
}

static void assert_only_the_box_is_mapped(const vx_batch *batch)
{
    uint64_t mapped = 0, slack = 2 * (uint64_t)sysconf(_SC_PAGESIZE);
    for (size_t w = 0; batch->windows && w < batch->capacity; w++)
        mapped += batch->windows[w].address ? batch->windows[w].size : 0;
    ck_assert_uint_le(mapped, batch->box.n_frames * (batch->stride + slack));
}

START_TEST(boxes_agree_with_libminc)
{
    layout l = {.random = vx_random_new(1, (uint64_t)_i)};
    vx_volume volume;
    write_layout(&l);
    const double *expected = read_with_libminc(&l);
    uint64_t n_frames = (uint64_t)l.lengths[l.time_axis], inner = 1;
    uint64_t n_voxels = (uint64_t)l.count / n_frames;
    for (int a = l.time_axis + 1; a < RANK; a++)
        inner *= (uint64_t)l.lengths[a];
    assert_ok(vx_volume_open_file(ctx, "a.mnc", &volume));
    ck_assert(volume.n_frames == n_frames && volume.n_voxels == n_voxels);

    float *found = VX_NEW(&arena, float, (uint64_t)l.count);
    vx_cursor cursor = vx_cursor_new(&arena, &volume, n_voxels, n_frames);
    vx_box box = {0, n_voxels, 0, n_frames};
    for (int b = 0; b < N_BOXES; b++) {
        assert_ok(vx_cursor_read(&cursor, box, found, box.n_voxels));
        assert_box(&volume, box, found, expected, inner);
        assert_only_the_box_is_mapped(&cursor.batch);
        box.voxel = vx_random_below(&l.random, n_voxels);
        box.n_voxels = 1 + vx_random_below(&l.random, n_voxels - box.voxel);
        box.frame = vx_random_below(&l.random, n_frames);
        box.n_frames = 1 + vx_random_below(&l.random, n_frames - box.frame);
    }
    vx_batch_release(&cursor.batch);
    vx_volume_close(&volume);
    check_gzipped(expected, inner);
}
END_TEST

SUITE(readers)
{
    if (getenv("VOXCLUST_SAMPLES"))
        tcase_add_test(tests, samples_hold_the_expected_values);
    tcase_add_loop_test(tests, boxes_agree_with_libminc, 0, N_LAYOUTS);
}
