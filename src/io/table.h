/* Tables of numbers in text files, as people and spreadsheets save them.
 *
 * Cells are parted by tabs, semicolons, bars, commas or spaces, and may be quoted. Numbers may
 * have decimal commas. Blank lines, comments (# or %) and titles are passed over; the last line
 * above the numbers names the columns. */
#ifndef VX_IO_TABLE_H
#define VX_IO_TABLE_H

#include "io/lines.h"

typedef struct {
    const char *path; /* not owned */
    size_t n_rows, n_columns;
    const char **names; /* of the columns; "" where the file gives none */
    double *values;     /* [n_rows][n_columns]; NaN for a cell that is not a finite number */
    const char **cells; /* the same as text; "" for one that is empty or absent */
    size_t *lines;      /* of the rows, from 1 */
    size_t *widths;     /* how many of the columns each row has, be they empty or not */
} vx_table;

/* A table has at least one row and one column. Lines such as "1,5" with no header can be two
 * columns or one; `one_series` says that one is expected. */
vx_status vx_table_read(vx_arena *arena, const char *path, bool one_series, vx_table *table);

/* The same for lines in memory, which it cuts up. */
vx_status vx_table_parse(vx_arena *arena, const char *path, vx_lines lines, bool one_series,
                         vx_table *table);

/* Whether a cell is neither a number nor a way to say that one is missing, such as NA. */
bool vx_table_is_word(const char *cell);

/* Whether a cell is empty, or says that its value is missing. */
bool vx_table_is_missing(const char *cell);

/* Only the letters and digits, in lower case: "Time (s)" and "time_s" both give "times". */
vx_short_text vx_table_letters(const char *text);

/* Fails, naming the line and the cell, unless that is a finite number. */
vx_status vx_table_require(vx_context *ctx, const vx_table *table, size_t row, size_t column);

#endif
