#include "regressors/table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define NO_COLUMN SIZE_MAX

#define EVENTS_HINT "a list of events needs the headings onset, duration and name"

/* A table that lasts this many times as long as the frames may be in other units. */
#define SUSPECT_LENGTH 20

typedef struct {
    vx_context *ctx;
    const vx_store_header *header;
    bool are_tested;
    vx_table table;
    size_t *columns, n_traces; /* which columns are traces */
    size_t clock;              /* the column of times, if it is to be used */
    double scale;              /* from those to the frames' time */
    size_t first_row;          /* otherwise, the row of the first frame */
} reading;

static double value_at(const reading *r, size_t row, size_t column)
{
    return r->table.values[row * r->table.n_columns + column];
}

static double time_at(const reading *r, size_t row)
{
    return r->scale * value_at(r, row, r->clock);
}

/* ---- What the columns are ---- */

static bool is_among(const char *text, const char *const *words)
{
    return vx_word_index(words, vx_table_letters(text).text) >= 0;
}

static bool ever_falls(const reading *r, size_t column)
{
    for (size_t row = 1; row < r->table.n_rows; row++)
        if (value_at(r, row, column) < value_at(r, row - 1, column))
            return true;
    return false;
}

/* The seconds in the column's unit, or 0 if it holds no times. A lone T may be a temperature. */
static double unit_of_times(const reading *r, size_t column)
{
    static const char *const stems[] = {"time",       "timein",    "timestamp",
                                        "timestamps", "frametime", NULL};
    static const char *const words[] = {"t", "ts", "sec", "seconds", NULL};
    const char *name = r->table.names[column];
    double scale;
    if (vx_heads_times(name, stems, &scale))
        return scale;
    return is_among(name, words) && (name[1] || !ever_falls(r, column));
}

/* Times become seconds, unless they fit the frames better as they are: --times converts none. */
static void take_clock(reading *r, size_t column)
{
    const vx_basis_spec *frames = &r->header->basis;
    double unit = unit_of_times(r, column);
    double ratio = (value_at(r, r->table.n_rows - 1, column) - value_at(r, 0, column)) /
                   (frames->times[frames->n_frames - 1] - frames->times[0]);
    r->clock = column;
    r->scale = fabs(log(ratio * unit)) < fabs(log(ratio)) ? unit : 1;
}

/* R and pandas save their row numbers in a first column with no name. */
static bool numbers_rows(const vx_table *t, size_t column)
{
    static const char *const words[] = {"frame", "frames",   "framenumber",
                                        "index", "unnamed0", NULL};
    bool is_nameless_first = column == 0 && t->n_columns > 1 && !t->names[0][0] && t->names[1][0];
    return is_nameless_first || is_among(t->names[column], words);
}

/* Gives 1 and 0 for true and false, and the number of rows that then hold a number. */
static size_t count_numbers(vx_table *t, size_t column)
{
    size_t n = 0;
    for (size_t at = column; at < t->n_rows * t->n_columns; at += t->n_columns) {
        bool is_true = strcasecmp(t->cells[at], "true") == 0;
        if (is_true || strcasecmp(t->cells[at], "false") == 0)
            t->values[at] = is_true;
        n += isnan(t->values[at]) ? 0 : 1;
    }
    return n;
}

/* Whether the first row's value lies further from the column's others than they do apart. */
static bool stands_out(const reading *r, size_t column)
{
    double low = INFINITY, high = -INFINITY, first = value_at(r, 0, column);
    for (size_t row = 1; row < r->table.n_rows; row++) {
        low = fmin(low, value_at(r, row, column));
        high = fmax(high, value_at(r, row, column));
    }
    return high > low && fmax(first - high, low - first) >= high - low;
}

/* Headings such as 0,45,90 come as a row, which is one too many for the frames. A title above
 * them has passed for the first name. */
static void take_numbers_as_headings(reading *r)
{
    vx_table *t = &r->table;
    size_t n = t->n_rows - 1;
    bool is_plain = false, rises = t->n_columns > 1;
    if (t->n_rows == r->header->n_recorded ||
        (n != r->header->basis.n_frames && n != r->header->n_recorded))
        return;
    for (size_t c = 0; c < t->n_columns; c++) {
        if (t->names[t->n_columns - 1][0] || isnan(t->values[c]))
            return;
        is_plain |= stands_out(r, c);
        rises &= c == 0 || t->values[c] > t->values[c - 1];
    }
    if (!is_plain && !rises)
        return;
    if (!is_plain)
        vx_warn(r->ctx, "%s has one row more than the frames, so line %zu is taken for headings",
                t->path, t->lines[0]);
    t->names = t->cells;
    t->cells += t->n_columns;
    t->values += t->n_columns;
    t->lines++;
    t->widths++;
    t->n_rows = n;
}

static vx_status sort_columns(reading *r)
{
    vx_table *t = &r->table;
    for (size_t c = 0; c < t->n_columns; c++) {
        if (count_numbers(t, c) == 0) {
            if (t->names[c][0] || t->cells[c][0])
                vx_warn(r->ctx, "%s: column %zu (%.40s) holds no numbers, and is left out", t->path,
                        c + 1, t->names[c][0] ? t->names[c] : t->cells[c]);
        } else if (r->clock == NO_COLUMN && unit_of_times(r, c) > 0) {
            take_clock(r, c);
        } else if (!numbers_rows(t, c)) {
            r->columns[r->n_traces++] = c;
            for (size_t row = 0; row < t->n_rows; row++)
                if (isnan(value_at(r, row, c)) &&
                    !vx_table_is_missing(t->cells[row * t->n_columns + c]))
                    return vx_table_require(r->ctx, t, row, c);
        }
    }
    if (r->n_traces == 0)
        return VX_BAD_INPUT(r->ctx, "%s has no traces, only times or row numbers; " EVENTS_HINT,
                            t->path);
    return VOXCLUST_OK;
}

/* ---- Which rows belong to which frames ---- */

/* A frame stands for the time from this long before it to this long after. */
static double reach_of(const vx_basis_spec *frames, size_t f)
{
    const double *t = frames->times;
    return fmin(f > 0 ? t[f] - t[f - 1] : INFINITY,
                f + 1 < frames->n_frames ? t[f + 1] - t[f] : INFINITY) /
           2;
}

static void take_row_by_row(reading *r, size_t first_row)
{
    const vx_basis_spec *frames = &r->header->basis;
    for (size_t f = 0; f < frames->n_frames && r->clock != NO_COLUMN; f++) {
        double time = time_at(r, first_row + f);
        if (fabs(time - frames->times[f]) > reach_of(frames, f)) {
            vx_warn(r->ctx,
                    "%s has a row for each frame, so its times are not used, though line %zu has "
                    "%g where the recording has %g",
                    r->table.path, r->table.lines[first_row + f], time, frames->times[f]);
            break;
        }
    }
    r->clock = NO_COLUMN;
    r->first_row = first_row;
}

static vx_status check_clock(const reading *r)
{
    const vx_table *t = &r->table;
    const vx_basis_spec *frames = &r->header->basis;
    for (size_t row = 0; row < t->n_rows; row++) {
        VX_TRY(vx_table_require(r->ctx, t, row, r->clock));
        if (row > 0 && time_at(r, row) < time_at(r, row - 1))
            return VX_BAD_INPUT(r->ctx, "%s, line %zu: time goes back from %g to %g", t->path,
                                t->lines[row], time_at(r, row - 1), time_at(r, row));
    }
    double start = time_at(r, 0), end = time_at(r, t->n_rows - 1);
    double first = frames->times[0], last = frames->times[frames->n_frames - 1];
    size_t covered = 0;
    for (size_t f = 0; f < frames->n_frames; f++)
        covered += frames->times[f] >= start && frames->times[f] <= end;
    char message[VX_MESSAGE_SIZE] = "";
    vx_append(message, sizeof message,
              "%s runs from time %g to %g, and the frames from %g to %g; both must be on one clock "
              "and in one unit",
              t->path, start, end, first, last);
    if (2 * covered < frames->n_frames)
        return VX_BAD_INPUT(r->ctx, "%s", message);
    if (end - start > SUSPECT_LENGTH * (last - first))
        vx_warn(r->ctx, "%s", message);
    return VOXCLUST_OK;
}

static vx_status match_rows(reading *r)
{
    const vx_store_header *header = r->header;
    size_t n_rows = r->table.n_rows;
    if (n_rows == header->basis.n_frames)
        take_row_by_row(r, 0);
    else if (n_rows == header->n_recorded)
        take_row_by_row(r, header->first_frame);
    else if (r->clock != NO_COLUMN)
        return check_clock(r);
    else
        return VX_BAD_INPUT(r->ctx,
                            "%s has %zu row%s (lines %zu to %zu) for %zu frames; give a row for "
                            "each frame, or a column headed 'time'; " EVENTS_HINT,
                            r->table.path, n_rows, n_rows == 1 ? "" : "s", r->table.lines[0],
                            r->table.lines[n_rows - 1], header->basis.n_frames);
    return VOXCLUST_OK;
}

/* A frame takes the mean of the samples within its reach, so that a brief pulse is not lost. If
 * there are none, it takes the line between those on either side. */
static void resample(const reading *r, size_t column, double *trace)
{
    const vx_basis_spec *frames = &r->header->basis;
    size_t n_rows = r->table.n_rows;
    for (size_t f = 0, row = 0; f < frames->n_frames; f++) {
        double time = frames->times[f], reach = reach_of(frames, f), sum = 0, known = 0;
        while (row < n_rows && time_at(r, row) < time - reach)
            row++;
        size_t begin = row;
        for (; row < n_rows && time_at(r, row) < time + reach; row++) {
            double value = value_at(r, row, column);
            sum += isnan(value) ? 0 : value;
            known += !isnan(value);
        }
        trace[f] = known > 0 ? sum / known : NAN;
        if (row == begin && row > 0 && row < n_rows) {
            double before = value_at(r, row - 1, column), after = value_at(r, row, column);
            double along = (time - time_at(r, row - 1)) / (time_at(r, row) - time_at(r, row - 1));
            trace[f] = before + along * (after - before);
        }
    }
}

/* Straight lines between the codes of stimuli, or between on and off, mean nothing. */
static void warn_of_codes(const reading *r, size_t column, const char *name)
{
    const vx_table *t = &r->table;
    for (size_t row = 0; row < t->n_rows; row++)
        if (value_at(r, row, column) != floor(value_at(r, row, column)))
            return;
    if (VX_SPARSE * t->n_rows <= r->header->basis.n_frames)
        vx_warn(r->ctx,
                "%s: '%.40s' is taken for a trace, and straight lines join its %zu whole "
                "numbers; " EVENTS_HINT,
                t->path, name, t->n_rows);
}

/* ---- The traces ---- */

/* The tables of results have these headings beside the names. */
static bool is_taken(const reading *r, const char *name, const char *const *names, size_t n)
{
    while (n > 0 && strcmp(name, names[n - 1]) != 0)
        n--;
    return n > 0 || (r->are_tested ? strcmp(name, "assembly") == 0 || strcmp(name, "time") == 0
                                   : strcmp(name, "cluster") == 0);
}

/* A name that is absent or in use gets the number of its trace. */
static const char *name_trace(const reading *r, vx_arena *arena, const char *given,
                              const char *const *names, size_t i)
{
    char name[VX_MESSAGE_SIZE] = "";
    if (given[0] && !is_taken(r, given, names, i))
        return vx_strdup(arena, given);
    for (size_t number = i + 1; !name[0] || is_taken(r, name, names, i); number++) {
        name[0] = '\0';
        vx_append(name, sizeof name, "%.900s_%zu", given[0] ? given : "trace", number);
    }
    return vx_strdup(arena, name);
}

static vx_status allocate(const reading *r, vx_arena *arena, size_t count,
                          vx_regressor_table *traces)
{
    bool are_events = traces->events.n > 0;
    if (count > VX_MOST_REGRESSORS && (r->are_tested || are_events))
        return VX_BAD_INPUT(r->ctx, "%s has %s %s, past the limit of %s", r->table.path,
                            vx_grouped(count).text, are_events ? "names of events" : "traces",
                            vx_grouped(VX_MOST_REGRESSORS).text);
    traces->count = count;
    traces->names = VX_NEW(arena, const char *, count);
    traces->values = VX_NEW(arena, double, vx_mul(count, traces->n_frames));
    return arena->status;
}

static vx_status take_traces(reading *r, vx_arena *text, vx_arena *arena,
                             vx_regressor_table *traces)
{
    r->columns = VX_NEW(text, size_t, r->table.n_columns);
    VX_TRY(text->status);
    take_numbers_as_headings(r);
    VX_TRY(sort_columns(r));
    VX_TRY(match_rows(r));
    VX_TRY(allocate(r, arena, r->n_traces, traces));
    traces->is_resampled = r->clock != NO_COLUMN;
    for (size_t i = 0, n = traces->n_frames; i < traces->count && arena->status == VOXCLUST_OK;
         i++) {
        size_t column = r->columns[i];
        traces->names[i] = name_trace(r, arena, r->table.names[column], traces->names, i);
        if (traces->is_resampled) {
            warn_of_codes(r, column, r->table.names[column]);
            resample(r, column, traces->values + i * n);
        } else {
            for (size_t f = 0; f < n; f++)
                traces->values[i * n + f] = value_at(r, r->first_row + f, column);
        }
    }
    return arena->status;
}

static vx_status take_events(const reading *r, vx_arena *arena, vx_regressor_table *traces)
{
    const vx_events *list = &traces->events;
    VX_TRY(vx_events_take(arena, &r->table, r->header, &traces->events));
    VX_TRY(allocate(r, arena, list->n_names, traces));
    for (size_t i = 0; i < traces->count && arena->status == VOXCLUST_OK; i++) {
        vx_event *event = list->events + list->first[i];
        traces->names[i] = name_trace(r, arena, event->name, traces->names, i);
        for (; event < list->events + list->first[i + 1]; event++)
            event->name = traces->names[i];
        vx_events_sample(list, i, &r->header->basis, traces->values + i * traces->n_frames);
    }
    return arena->status;
}

static vx_status check_names(const reading *r, const vx_regressor_table *traces)
{
    for (size_t i = 0; i < traces->count; i++)
        if (strlen(traces->names[i]) > VX_LONGEST_NAME)
            return VX_BAD_INPUT(r->ctx,
                                "%s: the name that begins '%.40s' is past the limit of %d bytes",
                                r->table.path, traces->names[i], VX_LONGEST_NAME);
    return VOXCLUST_OK;
}

vx_status vx_regressor_table_read(vx_arena *arena, const char *path, const vx_store_header *header,
                                  bool are_tested, vx_regressor_table *traces)
{
    reading r = {.ctx = arena->ctx, .header = header, .are_tested = are_tested, .clock = NO_COLUMN};
    vx_arena text = vx_arena_new(arena->ctx);
    *traces = (vx_regressor_table){.n_frames = header->basis.n_frames};
    vx_status status = vx_table_read(&text, path, false, &r.table);
    if (status == VOXCLUST_OK)
        status = vx_table_lists_events(&r.table, header) ? take_events(&r, arena, traces)
                                                         : take_traces(&r, &text, arena, traces);
    if (status == VOXCLUST_OK && are_tested)
        status = check_names(&r, traces);
    vx_arena_free(&text);
    return status;
}
