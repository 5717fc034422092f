/* The cells of simulated tissue: where each lies, its shape, and the part that it plays. */
#ifndef VX_PHANTOM_SOMATA_H
#define VX_PHANTOM_SOMATA_H

#include "base/memory.h"
#include "phantom/lattice.h"

typedef struct {
    float centre[VX_SPACE_AXES], radii[VX_SPACE_AXES]; /* in voxels */
    float brightness;                                  /* with a median of 1 */
    uint16_t assembly;                                 /* from 1, or 0 */
    bool active;
} vx_soma;

typedef struct {
    uint64_t lengths[VX_SPACE_AXES]; /* of the field of view */
    double widths[VX_SPACE_AXES];    /* of a usual cell, in voxels */
    double blur;                     /* the standard deviation of an edge, in voxels */
    bool rings;
    vx_soma *cells; /* in the order of the voxels that their centres lie in */
    size_t n_cells, n_active, n_assemblies;
} vx_somata;

vx_status vx_somata_make(vx_arena *arena, const vx_geometry *geometry,
                         const voxclust_simulate_options *options, vx_somata *somata);

/* How far along an axis a cell's light may reach from its centre. */
double vx_soma_reach(const vx_somata *somata, const vx_soma *cell, size_t axis);

/* The share of a voxel that the cell's indicator fills, once blurred. */
double vx_soma_profile(const vx_somata *somata, const vx_soma *cell, const int64_t *voxel);

#endif
