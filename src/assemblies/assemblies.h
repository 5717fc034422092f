/* Grouping cells into assemblies, each tested against chance. docs/cells.md has the method. */
#ifndef VX_ASSEMBLIES_ASSEMBLIES_H
#define VX_ASSEMBLIES_ASSEMBLIES_H

#include "cells/cells.h"

typedef struct {
    double correlation; /* the least with which a cell joins an assembly */
    uint64_t seed;
    size_t most_surveyed; /* cores are sought in a sample of this many cells; 0 for all */
} vx_assembly_settings;

vx_status vx_assembly_settings_check(vx_context *ctx, const vx_assembly_settings *settings);

typedef struct {
    uint64_t n_cells;
    double coherence; /* the mean correlation between its cells, corrected for their noise */
    double p;         /* of one as strong arising anywhere among traces that are shifted in time */
    double stability; /* from 0 to 1: how well its cells hold together in each half of the time */
} vx_assembly;

/* Assemblies are numbered from 1, the largest first. All zeros needs no closing, but may have it.
 */
typedef struct {
    vx_arena arena;
    size_t k;
    vx_assembly *assemblies;
    uint32_t *labels;   /* each cell's assembly, or 0 */
    float *correlation; /* each cell's with the rest of its assembly; NaN if it has none */
    float *activity;    /* [k][stride]: the mean of its cells' traces, each times its gain */
    float *levels;      /* and of their levels, so that its dF/F is level + that curve */
    size_t n_shifts;    /* the sets of shifted traces that p is based on */
    double common;      /* as vx_remove_shared_signal gives it */
} vx_assemblies;

/* The least memory that finding them takes, beside the cells. */
uint64_t vx_find_assemblies_memory(vx_context *ctx, size_t n_cells, size_t d);

/* All ranks call it. `folder` is for a checkpoint, and may be NULL. Close them even on failure. */
vx_status vx_find_assemblies(const vx_cells *cells, const vx_assembly_settings *settings,
                             const vx_folder *folder, vx_assemblies *assemblies);

/* Takes the arrays that have a row for each of k assemblies. */
void vx_assemblies_allocate(vx_assemblies *assemblies, size_t k, size_t stride);

/* The d coefficients of each one's dF/F. `activity` has room for one row more. */
void vx_assemblies_coefficients(const vx_assemblies *assemblies, const vx_trace_basis *basis,
                                double *activity);

void vx_assemblies_close(vx_assemblies *assemblies);

#endif
