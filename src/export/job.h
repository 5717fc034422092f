/* What every writer of `voxclust export` is given: finished results, the options, and the
 * place to write. */
#ifndef VX_EXPORT_JOB_H
#define VX_EXPORT_JOB_H

#include "model/saved_cells.h"

typedef struct {
    vx_context *ctx;
    voxclust_export_options options;

    vx_folder results;
    /* The model, the frames' times, the map of cells and the mean image; for clusters, the last. */
    vx_saved_cells saved;
    unsigned traits;      /* of model/file.h; without VX_PLACED there are no volumes */
    vx_geometry geometry; /* of those volumes, with --spacing applied */

    vx_path path;     /* of the output, with no slash at its end */
    const char *name; /* its last part */
    vx_folder parent;
    vx_path draft; /* where the writer builds it */
} vx_export_job;

#endif
