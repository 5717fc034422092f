/* Stimulus or behaviour traces, read from a table and brought to the times of the frames. */
#ifndef VX_REGRESSORS_TABLE_H
#define VX_REGRESSORS_TABLE_H

#include "store/store.h"

typedef struct {
    size_t count, n_frames;
    const char **names; /* all different */
    double *values;     /* [count][n_frames]; NaN where a trace is not known */
} vx_regressor_table;

/* The table has a row for each frame, or a column of times. The traces come from `arena`; the
 * table's text does not outlive the call. */
vx_status vx_regressor_table_read(vx_arena *arena, const char *path, const vx_store_header *header,
                                  vx_regressor_table *traces);

#endif
