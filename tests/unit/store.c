/* Whatever goes into a store comes back bit for bit. Each turn of the loop is one seed. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/random.h"
#include "kernels/kernels.h"
#include "store/builder.h"
#include "store/flusher.h"
#include "store/missing.h"
#include "store/open.h"
#include "store/verify.h"
#include "support.h"

enum { N_SEEDS = 24 };

/* Doubles of any size, which must survive being written as text. */
static double any_double(vx_random *random)
{
    return ldexp(vx_random_normal(random), (int)vx_random_below(random, 200) - 100);
}

static vx_geometry any_geometry(vx_random *random, uint64_t rows)
{
    const uint64_t edges[] = {1, rows - 1, rows, rows + 1, 1 + vx_random_below(random, rows)};
    const uint64_t lengths[] = {edges[vx_random_below(random, VX_COUNT(edges))],
                                1 + vx_random_below(random, 2), 1};
    vx_geometry geometry = vx_geometry_new(lengths, 1 + vx_random_below(random, VX_SPACE_AXES));
    for (vx_axis *axis = geometry.axes; axis < geometry.axes + geometry.n_axes; axis++) {
        axis->start = any_double(random);
        axis->step = any_double(random);
        axis->cosines[vx_random_below(random, 3)] = any_double(random);
        snprintf(axis->units, sizeof axis->units, "\xc2\xb5m");
    }
    return geometry;
}

static vx_store_header any_header(vx_random *random)
{
    size_t d = VX_BAND + vx_random_below(random, vx_random_below(random, 4) ? 20 : 1100);
    size_t n_frames = d + vx_random_below(random, 50);
    double *times = VX_NEW(&arena, double, n_frames);
    for (size_t f = 1; f < n_frames; f++)
        times[f] = times[f - 1] + 0.01 + vx_random_uniform(random);
    vx_store_header h = {.basis = {(vx_basis_type)vx_random_below(random, 3),
                                   (vx_detrend)vx_random_below(random, 3), d, n_frames, times},
                         .first_frame = vx_random_below(random, 9),
                         .n_recorded = n_frames + 9,
                         .exact = vx_random_below(random, 2),
                         .chunk_rows = vx_store_chunk_rows(d),
                         .format = "raw",
                         .history = "a \"quoted\"\tline\\\n",
                         .fingerprint = vx_random_bits(random),
                         .selection = vx_random_bits(random)};
    h.geometry = any_geometry(random, h.chunk_rows);
    uint64_t n_voxels = vx_geometry_voxels(&h.geometry), most = vx_random_below(random, 4);
    for (uint64_t v = 0; v < n_voxels && h.n_series < most; v += 1 + vx_random_below(random, 3000))
        h.series_voxels[h.n_series++] = v;
    return h;
}

/* From nothing but zeros to every pattern of bits, NaNs among them, which LZ4 cannot shrink. */
static void fill(float *values, size_t n, uint64_t seed, uint64_t stream)
{
    static const uint32_t masks[] = {0, 0x80000001, 0xffff0000, 0xffffffff};
    vx_random random = vx_random_new(seed, stream);
    uint32_t mask = masks[vx_random_below(&random, VX_COUNT(masks))];
    for (size_t i = 0; i < n; i++)
        memcpy(&values[i], &(uint32_t){(uint32_t)vx_random_bits(&random) & mask}, sizeof *values);
}

static void fill_chunk(const vx_store_header *h, vx_chunk *chunk, uint64_t seed, uint64_t index)
{
    fill(chunk->coefficients, h->basis.d * h->chunk_rows, seed, 2 * index + 1);
    fill(chunk->summary, VX_N_SUMMARIES * h->chunk_rows, seed, 2 * index + 2);
}

/* The chunks go in shuffled. */
static void write_store(const vx_store_header *h, const float *series, uint64_t seed)
{
    vx_builder builder;
    vx_flusher flusher;
    vx_chunk chunk = vx_chunk_new(&arena, h);
    vx_missing_writer list = vx_missing_writer_new(&arena, h);
    const uint32_t *none = VX_NEW(&arena, uint32_t, vx_pattern_words(h->basis.n_frames));
    assert_ok(vx_builder_open(ctx, "store", h, (vx_builder_options){0}, &builder));
    vx_store *store = &builder.store;
    assert_ok(vx_builder_survey(&builder, VX_NEW(&arena, bool, store->n_chunks)));
    vx_flusher_start(&flusher, store);
    for (uint64_t i = 0; i < store->n_chunks; i++) {
        uint64_t c = vx_shuffled(seed, store->n_chunks, i);
        vx_seal seal = {0};
        seal.fates[c % VX_N_FATES] = (uint32_t)vx_store_rows(store, c);
        fill_chunk(h, &chunk, seed, c);
        vx_missing_begin(&list, store, c, 0);
        if (seal.fates[VX_INCOMPLETE] > 0)
            vx_missing_add(&list, 0, none);
        assert_ok(vx_missing_end(&list));
        assert_ok(vx_flusher_put(&flusher, c, &chunk, &seal, series));
    }
    assert_ok(vx_flusher_stop(&flusher));
    assert_ok(vx_store_read_seals(store));
    assert_ok(vx_builder_finish(&builder));
    vx_builder_close(&builder);
}

#define assert_same(a, b, n) ck_assert(memcmp((const char *)(a), (b), (n) * sizeof *(a)) == 0)

static void assert_same_header(const vx_store_header *a, const vx_store_header *b)
{
    ck_assert(a->geometry.n_axes == b->geometry.n_axes && a->basis.type == b->basis.type &&
              a->basis.detrend == b->basis.detrend && a->basis.d == b->basis.d &&
              a->basis.n_frames == b->basis.n_frames && a->first_frame == b->first_frame &&
              a->n_recorded == b->n_recorded && a->exact == b->exact &&
              a->chunk_rows == b->chunk_rows && a->n_series == b->n_series &&
              a->fingerprint == b->fingerprint && a->selection == b->selection);
    assert_same(a->geometry.axes, b->geometry.axes, a->geometry.n_axes);
    assert_same(a->basis.times, b->basis.times, a->basis.n_frames);
    assert_same(a->series_voxels, b->series_voxels, a->n_series);
    ck_assert_str_eq(a->format, b->format);
    ck_assert_str_eq(a->history, b->history);
}

START_TEST(round_trip)
{
    uint64_t seed = (uint64_t)_i;
    vx_random random = vx_random_new(seed, 0);
    const vx_store_header h = any_header(&random);
    size_t n_frames = h.basis.n_frames;
    float *series = VX_NEW(&arena, float, h.n_series *n_frames);
    float *one_series = VX_NEW(&arena, float, n_frames);
    fill(series, h.n_series * n_frames, seed, UINT64_MAX);
    write_store(&h, series, seed);

    /* A store written with one set of kernels is read with any other. */
    ctx->kernels = vx_kernels_find(seed % 2 ? "plain" : NULL);
    vx_store store;
    vx_chunk wanted = vx_chunk_new(&arena, &h), found = vx_chunk_new(&arena, &h);
    assert_ok(vx_store_verify(ctx, "store"));
    assert_ok(vx_store_open(ctx, "store", &store));
    assert_same_header(&h, &store.header);
    for (uint64_t c = 0; c < store.n_chunks; c++) {
        fill_chunk(&h, &wanted, seed, c);
        assert_ok(vx_chunk_read_coefficients(&store, c, &found));
        assert_ok(vx_chunk_read_summary(&store, c, &found));
        assert_same(found.coefficients, wanted.coefficients, h.basis.d * h.chunk_rows);
        assert_same(found.summary, wanted.summary, VX_N_SUMMARIES * h.chunk_rows);
        ck_assert_uint_eq(store.seals[c].fates[c % VX_N_FATES], vx_store_rows(&store, c));
    }
    for (size_t i = 0; i < h.n_series; i++) {
        assert_ok(vx_chunk_read_series(&store, i, &found, one_series));
        assert_same(one_series, series + i * n_frames, n_frames);
    }
    vx_store_close(&store);
}
END_TEST

SUITE(store)
{
    tcase_add_loop_test(tests, round_trip, 0, N_SEEDS);
}
