/* Where to look for cells: the peaks of the energy of a tile's traces, once those are smoothed in
 * space. Smoothing keeps what neighbours share, and averages their noise away. */
#ifndef VX_CELLS_SEEDS_H
#define VX_CELLS_SEEDS_H

#include "cells/tile.h"

typedef struct {
    float energy;
    uint32_t voxel;
} vx_peak;

/* The energy is taken on a grid that is coarser than the voxels where cells are wide. */
typedef struct {
    struct vx_seed_axis {
        int32_t step;  /* of the grid */
        int32_t reach; /* of the Gaussian */
        int32_t apart; /* a peak is the highest within this many steps */
        float *taps;   /* [2 reach + 1] */
    } axes[VX_SPACE_AXES];
    float *energy; /* by voxel, for noise of 1; negative off the grid */
    vx_peak *peaks;
    size_t n_peaks;

    const float **rows; /* the terms of one sum */
    float *weights;
    float *row, *row_noise; /* one row of the tile, smoothed along z and y */
} vx_seeder;

vx_seeder vx_seeder_new(vx_arena *arena, const vx_region *largest,
                        const float radius[VX_SPACE_AXES], size_t stride);

/* Fills seeder->energy. */
vx_status vx_seeder_measure(vx_seeder *seeder, const vx_tile *tile);

/* Lists the peaks above `threshold`, the highest first. */
void vx_seeder_find_peaks(vx_seeder *seeder, const vx_tile *tile, float threshold);

/* The weight of a voxel that lies this step from the centre. */
float vx_seeder_weight(const vx_seeder *seeder, vx_place step);

/* The smoothed trace at a fitted voxel, scaled to noise of 1. Gives the factor that it was scaled
 * by. */
float vx_seeder_trace(vx_seeder *seeder, const vx_tile *tile, size_t voxel, float *trace);

#endif
