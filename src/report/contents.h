/* What an analysis hands to the report, and where one output file goes. */
#ifndef VX_REPORT_CONTENTS_H
#define VX_REPORT_CONTENTS_H

#include "cluster/clustering.h"
#include "model/cells.h"
#include "pool/pooled.h"

typedef enum {
    VX_NO_IMAGE,
    VX_LABELS,
    VX_SMOOTH_LABELS,
    VX_DISTANCE,
    VX_CONFIDENCE,
    VX_MEAN_IMAGE,
    VX_CELL_MAP,
    VX_NARROW_CELL_MAP, /* in 16 bits, if those will do */
    VX_CELL_WEIGHTS,
    VX_N_IMAGES
} vx_image_role;

/* A writer may count on whatever its row in outputs.c asks for. */
typedef struct {
    vx_context *ctx;
    const vx_store *store; /* NULL for a table, or if the page is drawn again without it */
    json_t *json;          /* of model.json, until that is written */
    const vx_image *images[VX_N_IMAGES];
    const vx_basis *basis;
    const vx_regressors *regressors;
    const vx_folder *traced; /* where the page may find traces at every frame; set by results.c */

    /* Of clusters. */
    const vx_model *model;
    const vx_clustering *clustering;

    /* Of cells, and perhaps their assemblies. */
    const vx_cells *cells;
    const vx_assemblies *assemblies;
    const double *activity; /* [k][d]: the coefficients of each assembly's dF/F */
    const double *removed;  /* [VX_REMOVED][d]: those of what was taken out */
    const vx_responses *responses, *cell_responses; /* to the regressors */

    /* Of several recordings. The assemblies, their activity and the responses are set too. */
    const vx_pooled *pooled;
} vx_contents;

typedef struct {
    const vx_folder *folder;
    const char *name;
    const vx_image *image;    /* the one that its row names, if any */
    const vx_folder *results; /* where the files before it lie: `folder`, unless it amends them */
} vx_target;

#endif
