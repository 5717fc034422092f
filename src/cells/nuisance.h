/* Taking flicker, flashes and slight motion out of a tile.
 *
 * Each is a known pattern in space with an unknown course in time: a flash lights every voxel
 * alike, flicker scales the mean image, and motion adds its first and second derivatives. The
 * courses come from a regression across the voxels of each plane, in which active voxels are
 * weighted down. */
#ifndef VX_CELLS_NUISANCE_H
#define VX_CELLS_NUISANCE_H

#include "cells/tile.h"

/* Those of light come first. */
enum {
    VX_LIGHT_PATTERNS = 2,
    VX_MOTION_PATTERNS = 2 * VX_SPACE_AXES,
    VX_PATTERNS = VX_LIGHT_PATTERNS + VX_MOTION_PATTERNS
};

typedef struct {
    size_t run;      /* the voxels that share their courses: a plane, or all if planes are small */
    float *patterns; /* [voxel][VX_PATTERNS] */
    float *courses;  /* [run][VX_PATTERNS][stride] */
    float *weights;  /* by voxel: near 1 if it is as quiet as any, and near 0 if it is active */
    float *products, *sums;
} vx_nuisance;

/* For tiles up to this size. */
vx_nuisance vx_nuisance_new(vx_arena *arena, const vx_region *largest, size_t stride);

vx_status vx_nuisance_remove(vx_nuisance *nuisance, vx_tile *tile);

#endif
