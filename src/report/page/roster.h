/* What the page of cells takes from cells.csv and assemblies.csv: how each cell is coloured, how
 * sure each assembly is, and the few cells whose traces are shown. */
#ifndef VX_REPORT_PAGE_ROSTER_H
#define VX_REPORT_PAGE_ROSTER_H

#include "cells/cells.h"
#include "report/page/findings.h"

enum { VX_N_KINDS = VX_ARTEFACT + 1 };

/* Traces are shown for this many assemblies, members of each, and cells if there is no assembly.
 * voxclust-report(1) states these. */
enum { VX_MAX_GROUPS = 12, VX_MAX_MEMBERS = 5, VX_MAX_PICKS = 20 };

#define VX_LEAST_STABLE 0.5

/* The columns of `scores`. */
enum { VX_COHERENCE, VX_P, VX_STABILITY, VX_SCORES };

typedef struct {
    size_t cell; /* from 1 */
    vx_cell_kind kind;
    double position[VX_SPACE_AXES]; /* x, y and z */
    double snr, correlation;
} vx_pick;

typedef struct {
    size_t n_cells;
    /* For the viewer. A cell's class is its assembly, or if it has none k + 1 + its kind. Its mark
     * is 1 + its kind + a multiple of VX_N_KINDS, which tells it from most of its neighbours. */
    uint16_t *classes, *marks;

    double (*scores)[VX_SCORES]; /* of the assemblies */
    double largest_p;
    size_t n_unstable; /* with a stability below VX_LEAST_STABLE */

    /* The clearest cells first: in row 0 of all but artefacts, and in row a of assembly a. */
    vx_pick (*picks)[VX_MAX_PICKS];
    size_t n_picks[1 + VX_MAX_GROUPS];

    double *times; /* of every frame */
    float *trace;  /* room for one */
} vx_roster;

void vx_roster_allocate(vx_arena *arena, size_t n_cells, size_t n_frames, vx_roster *roster);

/* After the findings have been read. */
vx_status vx_roster_read(vx_context *ctx, const vx_folder *folder, const vx_findings *findings,
                         vx_roster *roster);

#endif
