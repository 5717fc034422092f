/* Text files: tables of numbers and of cells, and lists of files. */
#include <math.h>

#include "assemblies/sheet.h"
#include "fuzz.h"
#include "io/table.h"
#include "volume/join/names.h"

void fuzz_prepare(void)
{
    fuzz_write("t1", "", 0);
    fuzz_seed_text("time (s)\r\n0.5\r\n1e0\r\n");
    fuzz_seed_text("sep=;\nBild;Zeit\n-;s\n1;0,5\n2;1.234,5\n");
    fuzz_seed_text("# n t\n\"1\" 0,5\n\"2\" \xe2\x88\x92"
                   "1\n");
    fuzz_seed_text(",0\n0,\"1,234.5\"\n1,#N/A\n");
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
    arena = vx_arena_new(ctx);
    vx_status status = parse_table(&arena, data, size);
    vx_arena_free(&arena);
    return status;
}
