/* Which voxels of a tile belong to which cell, by trimmed k-means in a window around each seed.
 *
 * A voxel joins the nearby cell whose trace it follows best, if it follows one clearly, and a
 * cell's trace is the weighted sum of its voxels'. */
#ifndef VX_CELLS_FOOTPRINTS_H
#define VX_CELLS_FOOTPRINTS_H

#include "cells/seeds.h"

typedef struct {
    bool is_alive;
    uint32_t n_voxels;
    float centre[VX_SPACE_AXES];
    float energy;   /* of its trace */
    float variance; /* of the noise in its trace: the sum of the squared weights */
} vx_footprint;

typedef struct {
    int32_t cell; /* -1 for none */
    float weight; /* the z-score of the voxel's share in the cell's trace */
} vx_voxel_member;

typedef struct {
    float radius[VX_SPACE_AXES];
    float volume; /* of a usual cell, in voxels */
    struct vx_window_step {
        vx_place step;
        float distance; /* in radii */
    } * window;         /* from the nearest, as far as two cells can be one */
    size_t n_window;

    size_t n, capacity;
    vx_footprint *cells;
    float *traces;            /* [n][stride] */
    vx_voxel_member *members; /* by voxel */
    float null_level;         /* of smoothed traces; see vx_null_level */

    vx_voxel_member *next;
    int32_t *centred; /* by voxel, the cell whose centre it is */
    uint32_t *stack;
    float *scores, *first_energy;
} vx_footprints;

vx_footprints vx_footprints_new(vx_arena *arena, const vx_region *largest,
                                const float radius[VX_SPACE_AXES], size_t stride);

/* Seeds need an energy that noise reaches as rarely as a normal deviate does `seed_z`. */
vx_status vx_footprints_find(vx_footprints *footprints, vx_seeder *seeder, vx_tile *tile,
                             float seed_z);

/* Lists a cell's voxels, and gives their number. */
size_t vx_footprint_voxels(const vx_footprints *footprints, const vx_tile *tile, size_t cell,
                           uint32_t *voxels);

#endif
