/* Lists of events: a row for each, with its onset and perhaps a duration and a name. The events of
 * one name make one regressor. */
#ifndef VX_REGRESSORS_EVENTS_H
#define VX_REGRESSORS_EVENTS_H

#include "io/table.h"
#include "store/store.h"

enum {
    VX_MOST_EVENTS = 100000,
    VX_MOST_REGRESSORS = 1000, /* names of events, or traces that are tested */
    VX_SPARSE = 4              /* a table with a row in so many frames, or fewer, may list events */
};

typedef struct {
    double onset, duration; /* in the frames' time */
    const char *name;
} vx_event;

typedef struct {
    size_t n, n_names;
    vx_event *events; /* by name, and then by onset */
    size_t *first;    /* [n_names + 1]: where each name's begin */
} vx_events;

/* Whether a heading is one of these words, with a unit or none. `scale` is the seconds in that
 * unit, 1 for none, and 0 for frames. */
bool vx_heads_times(const char *heading, const char *const *words, double *scale);

/* Goes by the headings. But in a table that could hold traces, onsets that are mostly 0 are one. */
bool vx_table_lists_events(const vx_table *table, const vx_store_header *header);

/* The events come from `arena`, and their names stay in the table. */
vx_status vx_events_take(vx_arena *arena, const vx_table *table, const vx_store_header *header,
                         vx_events *events);

/* Adds to each frame the share of the time until the next that the events of name i fill. An event
 * lasts at least one frame. */
void vx_events_sample(const vx_events *events, size_t i, const vx_basis_spec *frames,
                      double *trace);

#endif
