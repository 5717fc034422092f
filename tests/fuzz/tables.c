/* Text files: tables of numbers, of cells and of regressors, and lists of files. */
#include <math.h>

#include "assemblies/sheet.h"
#include "fuzz.h"
#include "io/table.h"
#include "regressors/regressors.h"
#include "volume/join/names.h"

void fuzz_prepare(void)
{
    fuzz_write("t1", "", 0);
    fuzz_seed_text("time (s)\r\n0.5\r\n1e0\r\n");
    fuzz_seed_text("sep=;\nBild;Zeit\n-;s\n1;0,5\n2;1.234,5\n");
    fuzz_seed_text("# n t\n\"1\" 0,5\n\"2\" \xe2\x88\x92"
                   "1\n");
    fuzz_seed_text(",0\n0,\"1,234.5\"\n1,#N/A\n");
    fuzz_seed_text("onset\tduration\ttrial_type\n1.5\t2\tleft\n9\tn/a\t=1\n20\t0\tleft\n");
    fuzz_seed_text("spot,start_frame,end (ms)\n3,4,9000\n10,12,14000\n3,30,30000\n");
    fuzz_seed_text("time,swim,light\n0,1,TRUE\n7.5,NA,FALSE\n30,2,TRUE\n");
    fuzz_seed("\xff\xfet\0\x31\0\n\0", 8);
}

static vx_status parse_table(vx_arena *arena, const unsigned char *data, size_t size)
{
    vx_lines lines;
    vx_table table;
    VX_TRY(vx_lines_split(arena, "text", (const char *)data, size, &lines));
    VX_TRY(vx_lines_make_utf8(arena, &lines));
    VX_TRY(vx_table_parse(arena, "text", lines, size % 2, &table));
    REQUIRE(table.n_rows > 0 && table.n_columns > 0);
    for (size_t i = 0; i < table.n_rows * table.n_columns; i++)
        REQUIRE(isnan(table.values[i]) || (isfinite(table.values[i]) && table.cells[i][0]));
    return VOXCLUST_OK;
}

/* For 40 frames of a longer recording, with a gap among them. */
static void read_regressors(const char *path, double decay)
{
    double times[40];
    for (size_t f = 0; f < VX_COUNT(times); f++)
        times[f] = 0.5 * (double)f + (f < 25 ? 0 : 10);
    const vx_store_header header = {.basis = {.d = 20, .n_frames = VX_COUNT(times), .times = times},
                                    .first_frame = 2,
                                    .n_recorded = 44};
    vx_regressors r;
    if (vx_regressors_read(ctx, path, decay, &header, true, &r) == VOXCLUST_OK) {
        REQUIRE(r.traces.count > 0 && r.traces.count <= VX_MOST_REGRESSORS);
        for (size_t i = 0; r.trials && i < r.traces.count; i++) {
            const vx_trials *trials = &r.trials[i];
            REQUIRE(trials->first_lag < 0 && trials->last_lag > 0 && trials->step > 0);
            for (const vx_trial *t = trials->trials; t < trials->trials + trials->n; t++)
                REQUIRE(t->begin < t->onset && t->onset < t->end && t->end <= VX_COUNT(times));
            for (size_t f = 0; f < VX_COUNT(times); f++)
                REQUIRE(fabs(r.traces.values[i * VX_COUNT(times) + f] - 0.5) < 0.5 + 1e-6);
        }
    }
    vx_regressors_close(&r);
    vx_forget_failure(ctx);
}

vx_status fuzz_one(const unsigned char *data, size_t size)
{
    vx_arena arena = vx_arena_new(ctx);
    vx_names names;
    fuzz_write("list", data, size);
    vx_names_from_lists(&arena, (const char *[]){"list"}, 1, &names);
    vx_arena_free(&arena);
    vx_forget_failure(ctx);
    arena = vx_arena_new(ctx);
    vx_matrix matrix;
    if (vx_sheet_read(&arena, "list", &matrix) == VOXCLUST_OK)
        REQUIRE(matrix.n_cells > 0 && matrix.n_frames > 0);
    vx_arena_free(&arena);
    vx_forget_failure(ctx);
    read_regressors("list", (double)(size % 3));
    arena = vx_arena_new(ctx);
    vx_status status = parse_table(&arena, data, size);
    vx_arena_free(&arena);
    return status;
}
