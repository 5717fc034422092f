#include "regressors/events.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "regressors/frames.h"

#define NO_COLUMN SIZE_MAX

/* Events that end within this share of the recording may be in other units. Frames that only count
 * make that likelier. */
#define SUSPECT_SHARE 0.05
#define SUSPECT_SHARE_OF_COUNTS 0.6

/* ---- Headings ---- */

/* A column of times. */
typedef struct {
    size_t index;
    double scale; /* to the frames' time; 0 if it counts frames */
} column;

static const char *const onsets[] = {"onset",         "onsets", "onsettime",  "start",
                                     "starttime",     "begin",  "eventonset", "stimonset",
                                     "stimulusonset", NULL};
static const char *const clocks[] = {"time", "t", "timestamp", NULL};
static const char *const durations[] = {"duration", "durations", "dur", NULL};
static const char *const ends[] = {"end",    "endtime",    "stop", "stoptime",
                                   "offset", "offsettime", NULL};

bool vx_heads_times(const char *heading, const char *const *words, double *scale)
{
    static const struct {
        const char *name;
        double scale;
    } units[] = {{"", 1},        {"s", 1},        {"sec", 1},     {"secs", 1},
                 {"seconds", 1}, {"ms", 1e-3},    {"msec", 1e-3}, {"milliseconds", 1e-3},
                 {"min", 60},    {"minutes", 60}, {"frame", 0},   {"frames", 0}};
    const vx_short_text letters = vx_table_letters(heading);
    for (; *words; words++) {
        size_t n = strlen(*words);
        for (size_t u = 0; u < VX_COUNT(units) && strncmp(letters.text, *words, n) == 0; u++) {
            *scale = units[u].scale;
            if (strcmp(letters.text + n, units[u].name) == 0)
                return true;
        }
    }
    return false;
}

static column find_column(const vx_table *t, const char *const *words)
{
    column found = {0};
    while (found.index < t->n_columns &&
           !vx_heads_times(t->names[found.index], words, &found.scale))
        found.index++;
    found.index = found.index < t->n_columns ? found.index : NO_COLUMN;
    return found;
}

static double value_at(const vx_table *t, size_t row, size_t c)
{
    return t->values[row * t->n_columns + c];
}

static const char *cell_at(const vx_table *t, size_t row, size_t c)
{
    return t->cells[row * t->n_columns + c];
}

/* BIDS comes first. */
static size_t headed_as_names(const vx_table *t)
{
    static const char *const words[] = {"trialtype", "name",      "names",     "condition",
                                        "eventtype", "eventname", "event",     "label",
                                        "stimulus",  "stim",      "regressor", "type"};
    for (size_t i = 0; i < VX_COUNT(words); i++)
        for (size_t c = 0; c < t->n_columns; c++)
            if (strcmp(vx_table_letters(t->names[c]).text, words[i]) == 0)
                return c;
    return NO_COLUMN;
}

static bool has_words(const vx_table *t, size_t c)
{
    for (size_t row = 0; row < t->n_rows; row++)
        if (vx_table_is_word(cell_at(t, row, c)))
            return true;
    return false;
}

static size_t count_numeric_columns(const vx_table *t)
{
    size_t n = 0;
    for (size_t c = 0; c < t->n_columns; c++) {
        size_t row = 0;
        while (row < t->n_rows && isnan(value_at(t, row, c)))
            row++;
        n += row < t->n_rows;
    }
    return n;
}

/* As a trace of a stimulus would be: mostly at rest. */
static bool is_mostly_zero(const vx_table *t, size_t c)
{
    size_t n_zeros = 0, n_ones = 0;
    for (size_t row = 0; row < t->n_rows; row++) {
        n_zeros += !(fabs(value_at(t, row, c)) > 0);
        n_ones += value_at(t, row, c) == 1;
    }
    return t->n_rows > 8 && (n_zeros + n_ones == t->n_rows || 2 * n_zeros > t->n_rows);
}

bool vx_table_lists_events(const vx_table *t, const vx_store_header *header)
{
    size_t onset = find_column(t, onsets).index, name = headed_as_names(t);
    bool has_durations = find_column(t, durations).index != NO_COLUMN;
    bool has_clock = find_column(t, clocks).index != NO_COLUMN;
    bool fits_frames = t->n_rows == header->basis.n_frames || t->n_rows == header->n_recorded;
    bool is_sparse = VX_SPARSE * t->n_rows <= header->basis.n_frames;
    if (onset == NO_COLUMN && is_sparse && count_numeric_columns(t) == 1U + has_durations)
        return has_clock && (has_durations || (name != NO_COLUMN && has_words(t, name)));
    if (onset == NO_COLUMN)
        return has_clock && has_durations && name != NO_COLUMN && !fits_frames;
    if (!has_clock && !fits_frames)
        return true;
    return !is_mostly_zero(t, onset) && (!fits_frames || (has_durations && name != NO_COLUMN));
}

/* ---- Rows ---- */

typedef struct {
    vx_context *ctx;
    const vx_table *table;
    const vx_store_header *header;
    double interval;
    column onset, duration, end;
    size_t name;
} reading;

/* Such as the numbers of stimuli, but not those of the rows. */
static bool has_codes(const vx_table *t, size_t c)
{
    bool counts = t->n_rows > 1, any = false;
    for (size_t row = 0; row < t->n_rows; row++) {
        double value = value_at(t, row, c);
        if (!isnan(value) && value != floor(value))
            return false;
        any |= !isnan(value);
        counts &= value == value_at(t, 0, c) + (double)row;
    }
    return any && !counts;
}

/* Without a heading that says so, the names are in the only column that could hold them. */
static vx_status find_names(reading *r)
{
    const vx_table *t = r->table;
    r->name = headed_as_names(t);
    if (r->name != NO_COLUMN)
        return VOXCLUST_OK;
    for (size_t c = 0; c < t->n_columns; c++) {
        if (c == r->onset.index || c == r->duration.index || c == r->end.index ||
            !(has_words(t, c) || has_codes(t, c)))
            continue;
        if (r->name != NO_COLUMN)
            return VX_BAD_INPUT(r->ctx,
                                "%s: column %zu (%.40s) or %zu (%.40s) could name the events; head "
                                "one of them 'name'",
                                t->path, r->name + 1, t->names[r->name], c + 1, t->names[c]);
        r->name = c;
    }
    return VOXCLUST_OK;
}

/* Frames count from 0 in the whole recording. */
static double time_in(const reading *r, size_t row, column c)
{
    const vx_basis_spec *frames = &r->header->basis;
    double value = value_at(r->table, row, c.index);
    if (c.scale > 0)
        return value * c.scale;
    value -= (double)r->header->first_frame;
    double nearest = fmax(0, fmin(floor(value), (double)(frames->n_frames - 1)));
    return frames->times[(size_t)nearest] + (value - nearest) * r->interval;
}

static vx_status take_event(const reading *r, size_t row, vx_event *event)
{
    const vx_table *t = r->table;
    const column *length = r->duration.index != NO_COLUMN ? &r->duration : &r->end;
    VX_TRY(vx_table_require(r->ctx, t, row, r->onset.index));
    *event = (vx_event){.onset = time_in(r, row, r->onset), .name = "event"};
    if (r->name != NO_COLUMN)
        event->name = cell_at(t, row, r->name)[0] ? cell_at(t, row, r->name) : "unnamed";
    if (length->index != NO_COLUMN && !vx_table_is_missing(cell_at(t, row, length->index))) {
        VX_TRY(vx_table_require(r->ctx, t, row, length->index));
        event->duration = length == &r->end ? time_in(r, row, r->end) - event->onset
                                            : value_at(t, row, length->index) *
                                                  (length->scale > 0 ? length->scale : r->interval);
    }
    if (!isfinite(event->onset + event->duration))
        return VX_BAD_INPUT(r->ctx, "%s, line %zu: the time is too large", t->path, t->lines[row]);
    if (event->duration < 0)
        return VX_BAD_INPUT(r->ctx, "%s, line %zu: the event ends before it begins", t->path,
                            t->lines[row]);
    return VOXCLUST_OK;
}

static vx_status check_clock(const reading *r, const vx_events *list)
{
    const vx_basis_spec *frames = &r->header->basis;
    double first = frames->times[0], last = frames->times[frames->n_frames - 1];
    double start = INFINITY, end = -INFINITY;
    size_t n_outside = 0;
    for (const vx_event *e = list->events; e < list->events + list->n; e++) {
        /* With fmin and fmax here, GCC 12 crashes when it builds for arm64. */
        start = e->onset < start ? e->onset : start;
        end = e->onset + e->duration > end ? e->onset + e->duration : end;
        n_outside +=
            e->onset >= last + r->interval || e->onset + fmax(e->duration, r->interval) <= first;
    }
    bool only_count =
        vx_time_unit_of(first, last, frames->n_frames) == VX_IN_FRAMES && r->onset.scale > 0;
    bool is_whole = frames->n_frames == r->header->n_recorded;
    double share = only_count ? SUSPECT_SHARE_OF_COUNTS : SUSPECT_SHARE;
    char message[VX_MESSAGE_SIZE] = "";
    vx_append(message, sizeof message,
              "the events of %s run from time %g to %g, and the frames from %g to %g; both must be "
              "on one clock and in one unit%s",
              r->table->path, start, end, first, last,
              only_count ? ", and frames without times of their own need --times" : "");
    if (n_outside == list->n)
        return VX_BAD_INPUT(r->ctx, "%s", message);
    if (n_outside > 0 && is_whole)
        vx_warn(r->ctx, "%zu of %zu events lie outside the recording: %s", n_outside, list->n,
                message);
    else if (list->n > 2 && end - first < share * (last - first))
        vx_warn(r->ctx, "%s", message);
    return VOXCLUST_OK;
}

static int by_name_and_onset(const void *left, const void *right)
{
    const vx_event *a = left, *b = right;
    int order = vx_compare_counting(a->name, b->name);
    if (order != 0)
        return order;
    if (a->onset != b->onset)
        return a->onset < b->onset ? -1 : 1;
    return (a->duration > b->duration) - (a->duration < b->duration);
}

/* The next letter of a name in UTF-8, much as a reader sees it: without its case or its width, and
 * without final stops. All accented Latin letters are one, however they are composed. */
static int next_letter(const unsigned char **name)
{
    enum { ACCENTED = 256, COMBINING = 0xcc };
    const unsigned char *c = *name;
    if (c[strspn((const char *)c, ".")] == '\0')
        return 0;
    if (c[0] == 0xef && (c[1] == 0xbc || c[1] == 0xbd) && c[2]) { /* ASCII at full width */
        *name += 3;
        return tolower(c[2] - (c[1] == 0xbc ? 0x60 : 0x20));
    }
    bool is_composed = c[0] >= 0xc3 && c[0] <= 0xc5 && c[1],
         is_combined = c[1] == COMBINING && c[2];
    *name += is_composed ? 2 : is_combined ? 3 : 1;
    return is_composed || is_combined ? ACCENTED : tolower(c[0]);
}

static bool look_alike(const char *first, const char *second)
{
    const unsigned char *a = (const unsigned char *)first, *b = (const unsigned char *)second;
    for (int letter; (letter = next_letter(&a)) == next_letter(&b);)
        if (letter == 0)
            return true;
    return false;
}

static void warn_of_twins(const reading *r, const vx_events *list)
{
    for (size_t i = 0; i < vx_min(list->n_names, VX_MOST_REGRESSORS); i++) {
        for (size_t j = 0; j < i; j++) {
            const char *a = list->events[list->first[j]].name,
                       *b = list->events[list->first[i]].name;
            if (look_alike(a, b)) {
                vx_warn(r->ctx, "%s: '%.40s' and '%.40s' are taken for different events",
                        r->table->path, a, b);
                return;
            }
        }
    }
}

static void warn_of_blanks(const reading *r)
{
    const vx_table *t = r->table;
    for (size_t row = 0; r->name != NO_COLUMN && row < t->n_rows; row++) {
        if (!cell_at(t, row, r->name)[0]) {
            vx_warn(r->ctx, "%s, line %zu: events without a name are all called 'unnamed'", t->path,
                    t->lines[row]);
            return;
        }
    }
}

vx_status vx_events_take(vx_arena *arena, const vx_table *t, const vx_store_header *header,
                         vx_events *list)
{
    reading r = {arena->ctx,
                 t,
                 header,
                 vx_frame_interval(&header->basis),
                 find_column(t, onsets),
                 find_column(t, durations),
                 find_column(t, ends),
                 NO_COLUMN};
    if (r.onset.index == NO_COLUMN)
        r.onset = find_column(t, clocks);
    if (t->n_rows > VX_MOST_EVENTS)
        return VX_BAD_INPUT(r.ctx, "%s lists %s events, past the limit of %s; give them as a trace",
                            t->path, vx_grouped(t->n_rows).text, vx_grouped(VX_MOST_EVENTS).text);
    VX_TRY(find_names(&r));
    *list = (vx_events){.n = t->n_rows};
    list->events = VX_NEW(arena, vx_event, list->n);
    list->first = VX_NEW(arena, size_t, list->n + 1);
    VX_TRY(arena->status);
    for (size_t row = 0; row < list->n; row++)
        VX_TRY(take_event(&r, row, &list->events[row]));
    qsort(list->events, list->n, sizeof *list->events, by_name_and_onset);
    for (size_t i = 1; i <= list->n; i++)
        if (i == list->n || strcmp(list->events[i].name, list->events[i - 1].name) != 0)
            list->first[++list->n_names] = i;
    warn_of_blanks(&r);
    warn_of_twins(&r, list);
    return check_clock(&r, list);
}

/* ---- Events as a trace ---- */

/* Events that overlap count once, so the frames are walked once. */
void vx_events_sample(const vx_events *list, size_t i, const vx_basis_spec *frames, double *trace)
{
    const double *t = frames->times, interval = vx_frame_interval(frames);
    double reached = -INFINITY;
    for (const vx_event *e = list->events + list->first[i]; e < list->events + list->first[i + 1];
         e++) {
        double begin = fmax(e->onset, reached);
        reached = fmax(reached, e->onset + fmax(e->duration, interval));
        for (size_t f = vx_max(vx_frame_from(frames, begin), 1) - 1;
             f < frames->n_frames && t[f] < reached; f++) {
            double span = f + 1 < frames->n_frames ? t[f + 1] - t[f] : interval;
            span = span > 1.5 * interval ? interval : span; /* before a gap */
            trace[f] += fmax(fmin(reached - t[f], span) - fmax(begin - t[f], 0), 0) / span;
        }
    }
}
