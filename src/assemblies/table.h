/* Cells that another program found, from a table of their traces: .npy or text. */
#ifndef VX_ASSEMBLIES_TABLE_H
#define VX_ASSEMBLIES_TABLE_H

#include "cells/cells.h"

typedef struct {
    const char *path;
    const char *times; /* a text file of frame times; may be NULL */
    size_t n_basis;    /* 0 to choose */

    /* What the caller will need beside the cells and their grouping, or NULL. A refusal counts it.
     */
    uint64_t (*memory_after)(vx_context *ctx, const vx_basis_spec *basis, size_t n_cells);
} vx_cell_table;

/* There is a cell for each of the table's, in order, and its dF/F is in the table's own units. One
 * that has no usable trace is an artefact. Close the cells even on failure. */
vx_status vx_cell_table_read(vx_context *ctx, const vx_cell_table *table, vx_cells *cells);

#endif
