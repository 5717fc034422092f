/* A smooth field over a volume, given by its values at the nodes of a coarse lattice. */
#ifndef VX_PHANTOM_LATTICE_H
#define VX_PHANTOM_LATTICE_H

#include "volume/geometry.h"

enum { VX_Z, VX_Y, VX_X };

typedef struct {
    uint64_t spacing[VX_SPACE_AXES]; /* in voxels */
    uint64_t lengths[VX_SPACE_AXES], n_nodes;
} vx_lattice;

/* Covers a volume of these lengths with nodes about `spacing` voxels apart. */
vx_lattice vx_lattice_new(const uint64_t *lengths, const double *spacing);

/* Gives the field at n voxels along x, from the voxel `at` on. */
void vx_lattice_row(const vx_lattice *lattice, const float *nodes, const uint64_t *at, size_t n,
                    float *out);

#endif
