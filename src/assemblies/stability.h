/* How well assemblies hold in each half of the recording.
 *
 * In each half alone, the patterns are formed anew and all cells are assigned anew. A group's
 * stability is the number of cells that it gets in both halves, over those that it gets in either.
 * One that acts together in only one half gets none in the other. */
#ifndef VX_ASSEMBLIES_STABILITY_H
#define VX_ASSEMBLIES_STABILITY_H

#include "assemblies/grouping.h"

typedef struct {
    vx_membership *halves[2];
    uint32_t *in_both, *in_either; /* for each group, from 1 */
} vx_stability;

vx_stability vx_stability_new(vx_arena *arena, size_t n_cells);

/* All ranks call it. It leaves the second half in view, and the groups' patterns formed from it. */
vx_status vx_stability_measure(vx_stability *stability, vx_grouping *grouping,
                               vx_population *population);

/* Of group g, from 0. */
double vx_stability_of(const vx_stability *stability, size_t g);

#endif
