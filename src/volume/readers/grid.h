/* An array that is stored as a regular grid of chunks: which chunks a box needs, and where their
 * samples belong in a batch. */
#ifndef VX_VOLUME_READERS_GRID_H
#define VX_VOLUME_READERS_GRID_H

#include "volume/axes.h"

enum { VX_GRID_TIME, VX_GRID_SLOW, VX_GRID_MIDDLE, VX_GRID_FAST, VX_GRID_ROLES };

typedef struct {
    uint64_t length, edge; /* of the array and of a chunk */
    uint64_t stride;       /* in samples, within a chunk */
} vx_grid_axis;

typedef struct {
    vx_grid_axis roles[VX_GRID_ROLES];
    size_t axes[VX_GRID_ROLES]; /* each role's axis in the array, or SIZE_MAX */
    size_t channel_axis;
    uint64_t channel_corner; /* the first channel of the chunks that hold the one picked */
    uint64_t channel_start;  /* in samples, within a chunk */
} vx_grid;

typedef struct {
    uint64_t corner[VX_MAX_RANK];                      /* along the array's axes */
    uint64_t begin[VX_GRID_ROLES], end[VX_GRID_ROLES]; /* within the array's bounds */
} vx_grid_chunk;

/* The axes longer than 1, other than those picked, are the volume's in space. Sets its grain. */
vx_grid vx_grid_new(vx_volume *volume, const vx_grid_axis *axes, size_t rank, vx_picks picks);

/* The number of chunks in the block around a box. */
size_t vx_grid_count(const vx_grid *grid, vx_box box);

/* Finds one of those. False if it misses the box, as it may where that is ragged. */
bool vx_grid_find(const vx_grid *grid, vx_box box, size_t number, vx_grid_chunk *chunk);

uint64_t vx_grid_first_voxel(const vx_grid *grid, const vx_grid_chunk *chunk);

/* Where the batch wants a chunk of `bytes`, if it wants it just as it is; else NULL. */
unsigned char *vx_grid_place(const vx_grid *grid, const vx_grid_chunk *chunk, uint64_t bytes,
                             size_t size, const vx_batch *batch);

/* Copies what the batch wants of a chunk's samples, which have `size` bytes each. */
void vx_grid_scatter(const vx_grid *grid, const vx_grid_chunk *chunk, const unsigned char *samples,
                     size_t size, vx_batch *batch);

/* The same for a chunk that holds this one sample throughout. */
void vx_grid_fill(const vx_grid *grid, const vx_grid_chunk *chunk, const unsigned char *sample,
                  size_t size, vx_batch *batch);

#endif
