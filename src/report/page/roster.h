/* What the page of cells takes from cells.csv and assemblies.csv. */
#ifndef VX_REPORT_PAGE_ROSTER_H
#define VX_REPORT_PAGE_ROSTER_H

#include "cells/cells.h"
#include "report/page/findings.h"

/* Of more cells than this, the page lists every second, or every third, and so on. Traces are drawn
 * for so many assemblies, members of each, and cells if there is no assembly. voxclust-report(1)
 * states these. */
enum { VX_MAX_LISTED = 1 << 17, VX_MAX_GROUPS = 12, VX_MAX_MEMBERS = 5, VX_MAX_PICKS = 20 };

#define VX_LEAST_STABLE 0.5

/* The columns of `scores`, and a cell's measures. Their names are those in the tables. */
enum { VX_COHERENCE, VX_P, VX_STABILITY, VX_SCORES };
enum { VX_CELL_X, VX_CELL_Y, VX_CELL_Z, VX_CELL_SNR, VX_CELL_CORRELATION, VX_MEASURES };
extern const char *const vx_score_names[VX_SCORES], *const vx_cell_columns[];

typedef struct {
    uint32_t number; /* from 1 */
    uint16_t assembly;
    uint16_t kind;
    float measures[VX_MEASURES];
} vx_listed_cell;

typedef struct {
    size_t n_cells, step; /* cell i of these is number 1 + i * step */
    vx_listed_cell *cells;

    double (*scores)[VX_SCORES]; /* of the assemblies */
    double largest_p;
    size_t n_unstable; /* with a stability below VX_LEAST_STABLE */

    /* The clearest cells first: in row 0 of all but artefacts, and in row a of assembly a. */
    uint32_t picks[1 + VX_MAX_GROUPS][VX_MAX_PICKS];
    size_t n_picks[1 + VX_MAX_GROUPS];

    size_t n_frames;
    double *times;
    float *trace; /* room for one */
} vx_roster;

void vx_roster_allocate(vx_arena *arena, size_t n_cells, size_t k, size_t n_frames,
                        vx_roster *roster);

/* After the findings have been read. */
vx_status vx_roster_read(vx_context *ctx, const vx_folder *folder, const vx_findings *findings,
                         vx_roster *roster);

/* Into roster->trace. */
vx_status vx_roster_read_trace(vx_context *ctx, vx_file traces, const vx_roster *roster, size_t i);

/* The cell of this number, or NULL if it is not listed. */
static inline const vx_listed_cell *vx_roster_find(const vx_roster *roster, size_t number)
{
    if (number == 0 || (number - 1) % roster->step != 0)
        return NULL;
    return (number - 1) / roster->step < roster->n_cells
               ? &roster->cells[(number - 1) / roster->step]
               : NULL;
}

#endif
