/* Stimulus or behaviour traces, read from a table and brought to the times of the frames. */
#ifndef VX_REGRESSORS_TABLE_H
#define VX_REGRESSORS_TABLE_H

#include "regressors/events.h"

enum { VX_LONGEST_NAME = 500 }; /* in bytes, of a regressor that is tested */

typedef struct {
    size_t count, n_frames;
    const char **names; /* all different */
    double *values;     /* [count][n_frames]; NaN where a trace is not known */
    bool is_resampled;  /* from times of its own */
    vx_events events;   /* that it lists, or none */
} vx_regressor_table;

/* The table has a row for each frame, a column of times, or a row for each event. The traces come
 * from `arena`; the table's text does not outlive the call. They `are_tested` for cells, and not
 * for clusters. */
vx_status vx_regressor_table_read(vx_arena *arena, const char *path, const vx_store_header *header,
                                  bool are_tested, vx_regressor_table *traces);

#endif
