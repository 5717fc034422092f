#include "support.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "api/call.h"
#include "io/folder.h"

vx_context *ctx;
vx_arena arena;

static vx_call call;
static char folder[PATH_MAX];

const char *temporary_folder(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen ? chosen : "/tmp";
}

void test_begin(void)
{
    snprintf(folder, sizeof folder, "%s/voxclust-test-XXXXXX", temporary_folder());
    ck_assert(mkdtemp(folder) && chdir(folder) == 0);
    ctx = voxclust_context_new(NULL);
    ck_assert_ptr_nonnull(ctx);
    assert_ok(vx_call_begin(ctx, &call));
    arena = vx_arena_new(ctx);
}

void test_end(void)
{
    vx_folder parent;
    vx_arena_free(&arena);
    ck_assert_msg(ctx->memory_used == 0, "the test left memory charged to the budget");
    assert_ok(vx_folder_open(ctx, "..", &parent));
    assert_ok(vx_folder_remove(ctx, &parent, vx_basename(folder)));
    vx_folder_close(&parent);
    vx_call_end(&call, VOXCLUST_OK);
    voxclust_context_free(ctx);
}

table table_read(const char *name)
{
    const char *source = getenv("VOXCLUST_SOURCE");
    vx_path path;
    vx_file file;
    uint64_t size;
    ck_assert_msg(source != NULL, "VOXCLUST_SOURCE must name the top of the source tree");
    assert_ok(vx_path_format(ctx, &path, "%s/tests/reference/%s", source, name));
    assert_ok(vx_file_open(ctx, path.text, &file, &size));
    char *text = VX_NEW(&arena, char, size + 1);
    table t = {.names = VX_NEW(&arena, char *, size)};
    assert_ok(vx_file_read(ctx, file, text, size, 0));
    vx_file_close(&file);

    size_t n = 0;
    for (char *cell = text, *end; (end = strpbrk(cell, ",\n")); cell = end + 1) {
        t.names[n++] = cell;
        t.n_columns = t.n_columns == 0 && *end == '\n' ? n : t.n_columns;
        *end = '\0';
    }
    ck_assert(t.n_columns > 0 && n % t.n_columns == 0);
    t.cells = t.names + t.n_columns;
    t.n_rows = n / vx_max(t.n_columns, 1) - 1;
    return t;
}

const char *table_text(table t, size_t row, const char *column)
{
    size_t c = 0;
    while (c < t.n_columns && strcmp(t.names[c], column) != 0)
        c++;
    ck_assert_msg(c < t.n_columns && row < t.n_rows, "no row %zu of %s", row, column);
    return t.cells[row * t.n_columns + c];
}

static double to_number(const char *text)
{
    return strcmp(text, "NA") == 0 ? NAN : strtod(text, NULL);
}

double table_number(table t, size_t row, const char *column)
{
    return to_number(table_text(t, row, column));
}

double table_at(table t, size_t row, size_t column)
{
    return to_number(t.cells[row * t.n_columns + column]);
}
