/* A box of a store in memory, as one trace for each voxel in units of that voxel's noise. */
#ifndef VX_CELLS_TILE_H
#define VX_CELLS_TILE_H

#include "cells/region.h"
#include "cells/traces.h"
#include "kernels/kernels.h"
#include "store/store.h"

/* A voxel of a tile, or a step from one to another. */
typedef struct {
    int32_t at[VX_SPACE_AXES];
} vx_place;

typedef struct {
    vx_context *ctx;
    const vx_kernels *kernels;
    const vx_store *store;
    const vx_trace_basis *basis;
    size_t stride;

    vx_region region;
    size_t n;
    int32_t size[VX_SPACE_AXES];
    float *traces; /* [n][stride]; zeros for a voxel that was not fitted */
    float *energy; /* each trace's sum of squares */
    float *mean;
    float *gain;               /* 1 over the noise, or 0 for a voxel that was not fitted */
    float *spare;              /* one value for each voxel, for any step to use */
    double drift[VX_MAX_SLOW]; /* what all voxels lost of each slow function, as intensity */
    float *drifts;             /* [n][VX_MAX_SLOW]: and what each one lost, in units of its noise */
    float *work;               /* one trace, for any step to use */
} vx_tile;

/* For boxes of up to `capacity` voxels. */
vx_tile vx_tile_new(vx_arena *arena, const vx_store *store, const vx_trace_basis *basis,
                    size_t capacity);

/* Sets the region, which is then to be loaded. */
void vx_tile_move(vx_tile *tile, vx_region region);

static inline float *vx_tile_trace(const vx_tile *tile, size_t voxel)
{
    return tile->traces + voxel * tile->stride;
}

static inline float vx_tile_dot(const vx_tile *tile, const float *a, const float *b)
{
    return tile->kernels->dot(a, b, tile->stride);
}

/* to += factor * from. Gives the energy of that. */
static inline float vx_tile_add(const vx_tile *tile, float *to, float factor, const float *from)
{
    return tile->kernels->blend((const float *[]){to, from}, (float[]){1, factor}, 2, tile->stride,
                                to);
}

static inline vx_place vx_tile_place(const vx_tile *tile, size_t voxel)
{
    int32_t v = (int32_t)voxel, row = v / tile->size[VX_X];
    return (vx_place){{row / tile->size[VX_Y], row % tile->size[VX_Y], v % tile->size[VX_X]}};
}

/* The voxel at a step from a place, or -1 if that lies outside the tile or was not fitted. */
static inline int32_t vx_tile_voxel(const vx_tile *tile, vx_place from, vx_place step)
{
    int32_t voxel = 0;
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        int32_t at = from.at[a] + step.at[a];
        if (at < 0 || at >= tile->size[a])
            return -1;
        voxel = voxel * tile->size[a] + at;
    }
    return tile->gain[voxel] > 0 ? voxel : -1;
}

/* How near n voxels come to either end of the whole volume along an axis; 0 if they touch it. */
uint64_t vx_tile_edge_distance(const vx_tile *tile, const uint32_t *voxels, size_t n, size_t axis);

/* By how much energies of noise exceed the rank here, from the lower end of n energies, among which
 * negative ones do not count. It is 1 unless noise is correlated, or the field has a signal. */
float vx_null_level(const float *energies, size_t n, size_t rank);

/* The energy that `rank` unit normals exceed as rarely as one of them exceeds z. */
float vx_chance_energy(size_t rank, float z);

#endif
