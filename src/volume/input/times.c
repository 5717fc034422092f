#include "volume/input/times.h"

#include <math.h>
#include <string.h>

#include "io/table.h"

/* Cells first, first + stride... of the table. */
typedef struct {
    size_t first, stride, count;
} cells;

/* The likeliest column holds the times. */
enum { NO_NUMBERS, INDEX, NUMBERS, NAMED };

bool vx_names_time(const char *name)
{
    static const char *const words[] = {"time", "zeit", "temps", "tiempo", "sec"};
    bool found = (name[0] == 't' || name[0] == 'T') && strchr(" _([", name[1]);
    for (size_t i = 0; i < VX_COUNT(words); i++)
        found |= vx_mentions(name, words[i]);
    return found;
}

static int likelihood(const vx_table *table, size_t column)
{
    const double *values = table->values + column;
    bool any = false, counts = values[0] == floor(values[0]);
    for (size_t r = 0; r < table->n_rows; r++) {
        any |= !isnan(values[r * table->n_columns]);
        counts &= values[r * table->n_columns] == values[0] + (double)r;
    }
    return vx_names_time(table->names[column]) ? NAMED
           : !any                              ? NO_NUMBERS
           : counts                            ? INDEX
                                               : NUMBERS;
}

/* Of columns that merely count, the last is taken, since an index comes first. */
static vx_status choose_column(vx_context *ctx, const vx_table *table, cells *found)
{
    int best = NO_NUMBERS;
    size_t n_best = 0;
    *found = (cells){0, table->n_columns, table->n_rows};
    for (size_t c = 0; c < table->n_columns; c++) {
        int own = likelihood(table, c);
        n_best = own > best ? 1 : n_best + (own == best);
        found->first = own >= best ? c : found->first;
        best = own > best ? own : best;
    }
    if (n_best > 1 && best > INDEX)
        return VX_BAD_INPUT(ctx,
                            "%s, line %zu: %zu columns could be the times; keep one, or name only "
                            "that one 'time' in a first line",
                            table->path, table->lines[0], n_best);
    return VOXCLUST_OK;
}

/* A row may begin with its name, and may be wrapped, as R and C programs like to. */
static vx_status choose_cells(vx_context *ctx, const vx_table *table, const uint64_t counts[2],
                              cells *found)
{
    size_t end = table->n_rows * table->n_columns;
    while (end > 1 && table->cells[end - 1][0] == '\0')
        end--;
    size_t first = table->n_columns > 1 && isnan(table->values[0]) ? 1 : 0;
    bool wrapped = table->n_rows != counts[0] && table->n_rows != counts[1] &&
                   !table->names[0][0] && table->n_columns > 2 &&
                   (end == counts[0] || end == counts[1]);
    if (table->n_rows > 1 && !wrapped)
        return choose_column(ctx, table, found);
    *found = (cells){first, 1, end - first};
    return VOXCLUST_OK;
}

static vx_status check_cells(vx_context *ctx, const vx_table *table, cells c)
{
    for (size_t i = 0, at = c.first; i < c.count; i++, at += c.stride) {
        VX_TRY(vx_table_require(ctx, table, at / table->n_columns, at % table->n_columns));
        if (i > 0 && !(table->values[at] > table->values[at - c.stride]))
            return VX_BAD_INPUT(ctx, "%s, line %zu: the times do not rise: %.40s follows %.40s",
                                table->path, table->lines[at / table->n_columns], table->cells[at],
                                table->cells[at - c.stride]);
    }
    return VOXCLUST_OK;
}

static vx_status take(vx_volume *volume, uint64_t first_frame, uint64_t n_frames,
                      const vx_table *table)
{
    const uint64_t counts[] = {volume->n_frames, n_frames};
    cells c;
    VX_TRY(choose_cells(volume->ctx, table, counts, &c));
    VX_TRY(check_cells(volume->ctx, table, c));
    if (c.count != counts[0] && c.count != counts[1])
        return VX_BAD_INPUT(
            volume->ctx, "%s has %s times, from line %zu to line %zu, and %s has %s frames",
            table->path, vx_grouped(c.count).text, table->lines[0], table->lines[table->n_rows - 1],
            volume->name, vx_grouped(volume->n_frames).text);
    double *times = volume->times + (c.count == counts[0] ? 0 : first_frame);
    for (size_t i = 0; i < c.count; i++)
        times[i] = table->values[c.first + i * c.stride];
    return VOXCLUST_OK;
}

vx_status vx_times_read(vx_volume *volume, uint64_t first_frame, uint64_t n_frames,
                        const char *path)
{
    vx_arena arena = vx_arena_new(volume->ctx);
    vx_table table;
    vx_status status = vx_table_read(&arena, path, true, &table);
    if (status == VOXCLUST_OK)
        status = take(volume, first_frame, n_frames, &table);
    vx_arena_free(&arena);
    return status;
}
