/* The regions whose light is summed: each cell, and the neuropil in each block of a grid.
 *
 * A cell's voxels have the weights with which it was found. A block has some of the voxels that
 * neither lie in a cell nor touch one, and a cell's neuropil is interpolated between four blocks.
 * Regions are numbered as their first voxels come, so a slab's are mostly close together. */
#ifndef VX_TRACES_REGIONS_H
#define VX_TRACES_REGIONS_H

#include "cells/region.h"
#include "traces/job.h"

enum { VX_NEAR_BLOCKS = 4 };

/* A voxel of a region. */
typedef struct {
    uint32_t row; /* within its chunk of the store */
    uint32_t region;
    float weight;
} vx_term;

/* Weighted sums over a region's voxels, from the store. */
typedef struct {
    double weight, mean, variance;
} vx_region_sums;

typedef struct {
    uint32_t region, blocks[VX_NEAR_BLOCKS];
    float shares[VX_NEAR_BLOCKS]; /* of those blocks in its neuropil; 0 for one without voxels */
} vx_cell_regions;

typedef struct {
    vx_arena arena;
    size_t n;
    vx_region_sums *sums;
    vx_cell_regions *cells;
    vx_term *terms;   /* in the order of the voxels */
    float *means;     /* of each term's voxel, if the store lacks samples */
    uint64_t *starts; /* chunk c has the terms from starts[c] to starts[c + 1] */
} vx_regions;

/* The most regions that there can be, and the most memory that they take. */
uint64_t vx_regions_most(const vx_traces_job *job);
uint64_t vx_regions_memory(const vx_traces_job *job);

/* Free its arena even on failure. */
vx_status vx_regions_find(const vx_traces_job *job, vx_regions *regions);

/* The first term of a voxel from `voxel` on. */
uint64_t vx_regions_seek(const vx_regions *regions, const vx_store *store, uint64_t voxel);

static inline uint64_t vx_group_offset(const vx_regions *regions, uint64_t group, size_t region)
{
    return (group * regions->n + region) * sizeof(vx_group);
}

#endif
