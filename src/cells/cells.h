/* The cells of a recording, with their traces: the result of finding them, and all that grouping
 * them into assemblies needs. */
#ifndef VX_CELLS_CELLS_H
#define VX_CELLS_CELLS_H

#include <string.h>

#include "cells/traces.h"
#include "volume/geometry.h"
#include "volume/image.h"

typedef enum { VX_SOMA, VX_PROCESS, VX_ARTEFACT } vx_cell_kind;

extern const char *const vx_cell_kind_names[]; /* by vx_cell_kind; ends with NULL */

/* Arrays of three run from the slowest axis, as those of vx_geometry_lengths do. */
typedef struct {
    uint32_t n_voxels;
    vx_cell_kind kind;
    float centre[VX_SPACE_AXES]; /* in voxels */
    float snr; /* the standard deviation of its fitted curve, over one frame's noise in its trace */
    float gain; /* its dF/F is level + gain * the curve of its trace */
    float level;
} vx_cell;

/* What was measured on the recording before any cell was sought. */
typedef struct {
    double diameter[VX_SPACE_AXES]; /* of a cell, in voxels; 0 along an axis of length 1 */
    bool is_given;                  /* by --diameter, and not measured */
    bool is_assumed;                /* since too little was active to measure it */
    bool is_resolved;               /* if not, the units are patches of tissue that act as one */
    bool is_centred;                /* the recording has no F, so traces keep its units */
    double noise;                   /* the median voxel's, for one frame, in intensity units */
    double dark;                    /* what the camera reads without light */
} vx_calibration;

/* What was taken out of the recording: the drift and the flicker of its light, as dF/F, and from
 * VX_MOTION on its shift along each axis, in voxels. */
enum { VX_DRIFT, VX_FLICKER, VX_MOTION, VX_REMOVED = VX_MOTION + VX_SPACE_AXES };

/* All zeros needs no closing, but may have it. */
typedef struct {
    vx_arena arena;
    vx_trace_basis basis;
    size_t n;
    vx_cell *cells;
    float *traces;      /* [n][basis.stride], each in units of its own noise */
    const char **names; /* NULL unless a table named them */

    /* Cells from a table have none of these, and no voxels or centres. */
    bool has_places;
    vx_calibration calibration;
    float *removed;   /* [VX_REMOVED][basis.stride], as traces; NULL if that is not known */
    vx_image map;     /* each voxel's cell, from 1, or 0; VX_UINT32 */
    vx_image weights; /* of each voxel in its cell's trace, or 0; older results have none */
} vx_cells;

/* Takes the arrays for n cells, once the arena and the basis are set. */
vx_status vx_cells_allocate(vx_cells *cells, size_t n);

/* What a name takes in a model that is written, and then read to draw its page. */
static inline uint64_t vx_cell_name_memory(const char *name)
{
    return 256 + 8 * strlen(name);
}

static inline float *vx_cell_trace(const vx_cells *cells, size_t i)
{
    return cells->traces + i * cells->basis.stride;
}

/* Cell i's fitted dF/F at every frame. `work` holds 2 d values. */
void vx_cell_dff(const vx_cells *cells, size_t i, double *work, float *values);

/* Adds lines on the calibration, and on how many cells there are of each kind. */
void vx_cells_summarise(const vx_cells *cells, const vx_geometry *geometry);

void vx_cells_close(vx_cells *cells);

#endif
