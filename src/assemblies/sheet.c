#include "assemblies/sheet.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "cells/traces.h"
#include "io/table.h"
#include "volume/input/times.h"

#define NONE SIZE_MAX

typedef struct {
    vx_context *ctx;
    vx_table table;
    size_t top, left, right; /* the samples start at this row, and lie between these columns */
    bool has_names;          /* of cells, in a header */
    bool has_frames;         /* a column is headed as times or frames */
    size_t clock;            /* the column of times */
} sheet;

static double *value_at(const sheet *s, size_t row, size_t column)
{
    return &s->table.values[row * s->table.n_columns + column];
}

static const char *text_at(const sheet *s, size_t row, size_t column)
{
    return s->table.cells[row * s->table.n_columns + column];
}

/* The odd row is the one to blame, be it the longer or the shorter. */
static vx_status check_widths(const sheet *s)
{
    const vx_table *t = &s->table;
    size_t usual = 0;
    for (size_t r = 0, lead = 0; r < t->n_rows; r++) { /* Boyer and Moore's majority vote */
        usual = lead == 0 ? r : usual;
        lead = t->widths[r] == t->widths[usual] ? lead + 1 : lead - 1;
    }
    for (size_t r = 0; r < t->n_rows; r++)
        if (t->widths[r] != t->widths[usual])
            return VX_BAD_INPUT(s->ctx,
                                "%s, line %zu: the rows are ragged: this one has %zu column%s, and "
                                "line %zu has %zu; write NaN where a sample is missing",
                                t->path, t->lines[r], t->widths[r], t->widths[r] == 1 ? "" : "s",
                                t->lines[usual], t->widths[usual]);
    return VOXCLUST_OK;
}

/* ---- Labels ---- */

static bool counts(const double *values, size_t n, size_t step)
{
    bool is_count = n > 1 && (values[0] == 0 || values[0] == 1);
    for (size_t i = 1; i < n; i++)
        is_count &= values[i * step] == values[0] + (double)i;
    return is_count;
}

static size_t count_falls(const double *values, size_t n, size_t step)
{
    size_t n_falls = 0;
    for (size_t i = 1; i < n; i++)
        n_falls += !(values[i * step] > values[(i - 1) * step]);
    return n_falls;
}

/* Times and serial numbers rise at all but an odd step; a short series must count from 0 or 1.
 * Samples rise too if the cells are sorted or stacked, but then so do those in `others`. */
static bool is_index(const double *values, const double *others, size_t n, size_t step)
{
    return counts(values, n, step) ||
           (n >= VX_MIN_TRACE_FRAMES / 4 && count_falls(values, n, step) <= n / 32 &&
            (others == values || count_falls(others, n, step) > n / 4));
}

static bool holds_words(const sheet *s, size_t column)
{
    size_t n_words = 0;
    for (size_t r = s->top; r < s->table.n_rows; r++)
        n_words += isnan(*value_at(s, r, column)) && vx_table_is_word(text_at(s, r, column));
    return 2 * n_words > s->table.n_rows - s->top;
}

static bool is_headed(const char *name, const char *const *words)
{
    char letters[16];
    size_t n = 0;
    for (; *name && n < sizeof letters - 1; name++)
        if (isalnum((unsigned char)*name))
            letters[n++] = (char)tolower((unsigned char)*name);
    letters[n] = '\0';
    return vx_word_index(words, letters) >= 0;
}

/* Headings such as "t_0, t_1" or "time 1, time 2" name frames, and not a column of times. */
static bool is_headed_as_times(const sheet *s, size_t column)
{
    const vx_table *t = &s->table;
    return vx_names_time(t->names[column]) &&
           !(t->n_columns > 2 && vx_names_time(t->names[t->n_columns / 2]) &&
             vx_names_time(t->names[t->n_columns - 1]));
}

/* Whether a column at the edge holds no samples. Notes what it says about frames. */
static bool take_label(sheet *s, size_t column)
{
    static const char *const frames[] = {"frame", "frames", "framenumber", "frameindex", NULL};
    static const char *const cells[] = {"cell", "cellid", "id", "roi", "neuron", "name", NULL};
    const vx_table *t = &s->table;
    const double *values = value_at(s, s->top, column);
    bool is_timed = is_headed_as_times(s, column), is_text = holds_words(s, column);
    if (is_timed || is_headed(t->names[column], frames)) {
        s->has_frames = true;
        if (!is_text && (is_timed || s->clock == NONE))
            s->clock = column;
        return true;
    }
    if (is_text || column != s->left)
        return is_text;
    if (column == 0 && t->n_columns > VX_MIN_TRACE_FRAMES && is_headed(t->names[0], cells) &&
        !is_headed(t->names[1], cells))
        return true;
    return is_index(values, value_at(s, s->top, (column + s->right) / 2), t->n_rows - s->top,
                    t->n_columns);
}

static void find_labels(sheet *s)
{
    const vx_table *t = &s->table;
    s->right = t->widths[0];
    /* A header of numbers came as a row. Its corner may hold anything. */
    s->top = t->n_rows > 1 && s->right > 3 &&
             is_index(value_at(s, 0, 1), value_at(s, t->n_rows / 2, 1), s->right - 1, 1) &&
             (s->right > VX_MIN_TRACE_FRAMES / 4 || !(*value_at(s, 0, 0) > *value_at(s, 0, 1)));
    for (size_t c = 0; s->top > 0 && c < s->right && isnan(*value_at(s, 0, c)); c++)
        t->names[c] = text_at(s, 0, c);
    while (s->left < s->right && take_label(s, s->left))
        s->left++;
    while (s->right > s->left + 1 && take_label(s, s->right - 1))
        s->right--;
    s->has_names = s->left < s->right && vx_table_is_word(t->names[s->right - 1]);
}

/* A spreadsheet may end with rows that sum up the others. */
static void drop_totals(sheet *s)
{
    static const char *const totals[] = {"total", "sum", "mean", "average", "sd", "stdev", NULL};
    vx_table *t = &s->table;
    while (t->n_rows > 1 && is_headed(text_at(s, t->n_rows - 1, 0), totals)) {
        t->n_rows--;
        vx_warn(s->ctx, "%s, line %zu: the row '%.40s' is left out", t->path, t->lines[t->n_rows],
                text_at(s, t->n_rows, 0));
    }
}

/* One slip of the hand makes a first row of samples pass for a header. */
static vx_status check_header(const sheet *s)
{
    const vx_table *t = &s->table;
    const char *word = NULL;
    size_t n_numbers = 0;
    for (size_t c = 0; c < t->n_columns; c++) {
        if (vx_table_is_word(t->names[c]))
            word = t->names[c];
        else
            n_numbers += t->names[c][0] != '\0';
    }
    if (word && s->left == 0 && !s->has_frames && 2 * n_numbers > t->n_columns)
        return VX_BAD_INPUT(s->ctx, "%s, above line %zu: '%.40s' is not a number", t->path,
                            t->lines[0], word);
    return VOXCLUST_OK;
}

static vx_status check_samples(const sheet *s)
{
    if (s->left == s->right)
        return VX_BAD_INPUT(s->ctx, "%s has no traces, only times, names or row numbers",
                            s->table.path);
    for (size_t r = s->top; r < s->table.n_rows; r++)
        for (size_t c = s->left; c < s->right; c++)
            if (isnan(*value_at(s, r, c)) && vx_table_is_word(text_at(s, r, c)))
                return vx_table_require(s->ctx, &s->table, r, c);
    return VOXCLUST_OK;
}

/* ---- Time ---- */

/* A clock that is rounded more coarsely than the frames repeats itself, and is not used. */
static vx_status take_times(const sheet *s, vx_arena *arena, vx_matrix *matrix)
{
    const vx_table *t = &s->table;
    double *times = VX_NEW(arena, double, matrix->n_frames);
    VX_TRY(arena->status);
    for (size_t f = 0, r = s->top; f < matrix->n_frames; f++, r++) {
        VX_TRY(vx_table_require(s->ctx, t, r, s->clock));
        times[f] = *value_at(s, r, s->clock);
        if (f > 0 && !(times[f] > times[f - 1])) {
            vx_warn(s->ctx,
                    "%s, line %zu: the times do not rise (%.40s follows %.40s), so the frames are "
                    "taken as evenly spaced",
                    t->path, t->lines[r], text_at(s, r, s->clock), text_at(s, r - 1, s->clock));
            return VOXCLUST_OK;
        }
    }
    matrix->times = times;
    return VOXCLUST_OK;
}

/* Labels that only count the cells add nothing. */
static void take_names(const sheet *s, bool by_column, vx_matrix *matrix)
{
    const vx_table *t = &s->table;
    size_t column = 0, step = by_column ? 1 : t->n_columns;
    while (column < t->n_columns && !holds_words(s, column))
        column++;
    column = column < t->n_columns ? column : s->left > 0 ? 0 : NONE;
    if (!by_column && column == NONE)
        return;
    const char **names = !by_column ? t->cells + s->top * t->n_columns + column
                                    : (s->top > 0 ? t->cells : t->names) + s->left;
    for (size_t i = 0, first = strcmp(names[0], "0") != 0; i < matrix->n_cells; i++) {
        char count[24] = "";
        vx_append(count, sizeof count, "%zu", first + i);
        if (names[i * step][0] && strcmp(names[i * step], count) != 0)
            matrix->names = names;
    }
    matrix->name_step = step;
}

/* The matrix comes with a cell in each row. */
static vx_status orient(sheet *s, vx_matrix *matrix)
{
    const double *first = value_at(s, s->top, 0);
    bool has_clock = s->left > 0 && !isnan(first[0]) && matrix->n_cells >= VX_MIN_TRACE_FRAMES &&
                     first[s->table.n_columns] != floor(first[s->table.n_columns]);
    bool is_bare = s->top == 0 && s->left == 0 && !s->has_names;
    bool has_row_names = s->left > 0 && isnan(first[0]);
    bool by_column = s->has_frames || has_clock || (s->has_names && !has_row_names);
    if (by_column)
        vx_matrix_transpose(matrix);
    if (!s->has_frames && !is_bare) {
        bool is_wrong;
        VX_TRY(vx_matrix_looks_transposed(s->ctx, matrix, &is_wrong));
        if (is_wrong) {
            by_column = !by_column;
            vx_matrix_transpose(matrix);
            vx_warn(s->ctx,
                    "%s looks transposed from what its labels suggest: its values are smooth %s, "
                    "so each %s is taken as a cell",
                    matrix->path, by_column ? "down the columns" : "along the rows",
                    by_column ? "column" : "row");
        }
    }
    if (by_column && has_clock && s->clock == NONE)
        s->clock = 0;
    take_names(s, by_column, matrix);
    return VOXCLUST_OK;
}

vx_status vx_sheet_read(vx_arena *arena, const char *path, vx_matrix *matrix)
{
    sheet s = {.ctx = arena->ctx, .clock = NONE};
    *matrix = (vx_matrix){.path = path, .npy.file = VX_NO_FILE};
    VX_TRY(vx_table_read(arena, path, false, &s.table));
    drop_totals(&s);
    VX_TRY(check_widths(&s));
    find_labels(&s);
    VX_TRY(check_header(&s));
    VX_TRY(check_samples(&s));
    matrix->values = value_at(&s, s.top, s.left);
    matrix->n_cells = s.table.n_rows - s.top;
    matrix->n_frames = s.right - s.left;
    matrix->cell_step = s.table.n_columns;
    matrix->frame_step = 1;
    VX_TRY(orient(&s, matrix));
    return s.clock == NONE ? VOXCLUST_OK : take_times(&s, arena, matrix);
}
