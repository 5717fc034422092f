/* From one cell's samples to its trace. */
#ifndef VX_ASSEMBLIES_SERIES_H
#define VX_ASSEMBLIES_SERIES_H

#include "cells/cells.h"

/* Samples that are not finite are missing; all of them are overwritten. With too few, or none that
 * differ, the cell is an artefact and its trace stays as it is. `work` holds 2 d values. */
vx_cell vx_series_fit(const vx_trace_basis *basis, double *samples, double *work, float *trace);

#endif
