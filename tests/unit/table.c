#include <math.h>
#include <string.h>

#include "io/table.h"
#include "support.h"

#define TEXT(literal) literal, sizeof(literal) - 1

static vx_status parse(const char *bytes, size_t size, bool one_series, vx_table *t)
{
    vx_lines lines;
    VX_TRY(vx_lines_split(&arena, "t.csv", bytes, size, &lines));
    return vx_table_parse(&arena, "t.csv", lines, one_series, t);
}

/* The last column of each holds 0.5, 2 and 1234.5. */
static const struct {
    const char *bytes;
    size_t size, n_columns;
    const char *name;
} spellings[] = {
    {TEXT("0.5\n2\n1234.5"), 1, ""},
    {TEXT("\xef\xbb\xbftime (s)\r\n\r\n 0.5 \r\n2\r\n1234.5\r\n\x1a"), 1, "time (s)"},
    {TEXT("5e-1\r+2.\r1.2345D3\r"), 1, ""},
    {TEXT("0,5\n2\n1234,5\n"), 1, ""},
    {TEXT("Zeit\n0,5\n2,0\n1234,5\n"), 1, "Zeit"},
    {TEXT("sep=;\nBild;Zeit\n1;0,5\n2;2\n3;1.234,5\n;\n"), 2, "Zeit"},
    {TEXT("Tag;t\n21.12.2026;0,500\n21.12.2026;2,000\n21.12.2026;1234,500\n"), 2, "t"},
    {TEXT("Fish 3, day 2\n\nframe,t\n1,0.5\n2,2\n3,\"1,234.5\"\n"), 2, "t"},
    {TEXT("\"\",\"a \"\"b\"\"\"\n\"1\",\"0,5\"\n\"2\",2\n\"3\",\"1234,5\"\n"), 2, "a \"b\""},
    {TEXT("\"x\"\n\"1\" 0.5\n\"2\" 2\n\"3\" 1234.5\n"), 2, "x"},
    {TEXT(",0\n0,0.5\n1,2.0\n2,1234.5\n"), 2, "0"},
    {TEXT("# n t\n  1   0.5\n  2   2\n# dropped\n  3   1234.5\n"), 2, "t"},
    {TEXT("on\t0,5\noff\t2\non\t1234,5\n"), 2, ""},
    {TEXT("n;t\n-;s\n1;0,5\n2;2\n3;1\xc2\xa0"
          "234,5\n"),
     2, "t"},
    {TEXT("gain,t\n3 dB,0.5\n#DIV/0!,2\n4,1234.5\n"), 2, "t"},
    {TEXT("1,5 0,5\n2,5 2\n3,5 1234,5\n"), 2, ""},
    {TEXT("\xff\xfe.\0\x35\0\n\0\x32\0\n\0\x31\0\x32\0\x33\0\x34\0.\0\x35\0"), 1, ""},
    {TEXT("\0.\0\x35\0\n\0\x32\0\n\0\x31\0\x32\0\x33\0\x34\0.\0\x35"), 1, ""},
};

START_TEST(reads_every_spelling)
{
    static const double expected[] = {0.5, 2, 1234.5};
    vx_table t;
    assert_ok(parse(spellings[_i].bytes, spellings[_i].size, false, &t));
    ck_assert_uint_eq(t.n_rows, 3);
    ck_assert_uint_eq(t.n_columns, spellings[_i].n_columns);
    ck_assert_str_eq(t.names[t.n_columns - 1], spellings[_i].name);
    for (size_t r = 0; r < 3; r++)
        ck_assert_double_eq(t.values[(r + 1) * t.n_columns - 1], expected[r]);
}
END_TEST

START_TEST(settles_a_lone_comma_or_says_that_it_cannot)
{
    vx_table t;
    assert_ok(parse(TEXT("0,5\n1,0\n1,5\n"), true, &t));
    ck_assert(t.n_columns == 1 && t.values[2] == 1.5);
    assert_ok(parse(TEXT("0,5\n1,0\n1,5\n"), false, &t));
    ck_assert(t.n_columns == 2 && t.values[5] == 5);
    assert_ok(parse(TEXT("frame,ms\n0,0\n1,500\n2,1000\n"), true, &t));
    ck_assert(t.n_columns == 2 && t.values[5] == 1000);
    ck_assert_int_eq(parse(TEXT("0,0\n1,500\n2,1000\n"), true, &t), VOXCLUST_ERROR_INPUT);
    ck_assert_ptr_nonnull(strstr(ctx->message, "line 1: '0,0' could be one number or two"));
}
END_TEST

START_TEST(names_the_line_of_a_bad_cell)
{
    vx_table t;
    assert_ok(parse(TEXT("a,b\n\n1,2.5\n3,4x\n5,6\n"), false, &t));
    assert_ok(vx_table_require(ctx, &t, 1, 0));
    ck_assert_int_eq(vx_table_require(ctx, &t, 1, 1), VOXCLUST_ERROR_INPUT);
    ck_assert_str_eq(ctx->message, "t.csv, line 4: '4x' is not a number");
}
END_TEST

SUITE(table)
{
    tcase_add_loop_test(tests, reads_every_spelling, 0, VX_COUNT(spellings));
    tcase_add_test(tests, settles_a_lone_comma_or_says_that_it_cannot);
    tcase_add_test(tests, names_the_line_of_a_bad_cell);
}
