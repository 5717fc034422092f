/* What the suites share. Each test runs in a process of its own, in an empty folder, with a fresh
 * context and arena. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <check.h>

#include "base/memory.h"

extern vx_context *ctx;
extern vx_arena arena;

/* SUITE(name) { tcase_add_test(tests, ...); } adds a suite to the run. */
#define SUITE(name)                                                                                \
    static void add_##name(TCase *tests);                                                          \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        suite_register(#name, add_##name);                                                         \
    }                                                                                              \
    static void add_##name(TCase *tests)

void suite_register(const char *name, void (*add)(TCase *tests));

/* Where the tests' folders are made. */
const char *temporary_folder(void);

void test_begin(void);
void test_end(void);

#define assert_ok(call) ck_assert_msg((call) == VOXCLUST_OK, "%s: %s", #call, ctx->message)

/* A CSV file of tests/reference, without its header line. */
typedef struct {
    size_t n_rows, n_columns;
    char **names, **cells;
} table;

table table_read(const char *name);
const char *table_text(table t, size_t row, const char *column);
double table_number(table t, size_t row, const char *column);
double table_at(table t, size_t row, size_t column);

#endif
