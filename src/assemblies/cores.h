/* The search for the cores of assemblies, in the traces as they are or shifted in time.
 *
 * A seed is correlated with every cell. Its best links join it one by one if they agree with those
 * before them, and the strongest group on the way is the seed's core. Seeds do not affect each
 * other, so a sample of them tells what a search of all would find by chance. */
#ifndef VX_ASSEMBLIES_CORES_H
#define VX_ASSEMBLIES_CORES_H

#include "assemblies/population.h"
#include "assemblies/strength.h"

enum { VX_SEED_BLOCK = 512, VX_CORE_SIZE = 30 };

typedef struct {
    float strength;
    uint32_t n;
    uint32_t units[VX_CORE_SIZE]; /* its first witnesses */
} vx_core;

/* Cells `first` to `first + n - 1` of a random order. */
typedef struct {
    uint64_t order;
    size_t first, n; /* n is at most VX_SEED_BLOCK */
    bool is_shifted; /* each cell by an amount of its own, which `order` decides too */
} vx_seeds;

/* One thread's workspace. */
typedef struct {
    struct vx_links *links; /* of each seed */
    float *seeds, *tile, *products, *sum;
    vx_core *cores; /* of each seed: the result */
} vx_core_search;

vx_core_search vx_core_search_new(vx_arena *arena, size_t n_cells, size_t stride);

/* `correlation` is the least with which a cell joins an assembly. */
vx_status vx_find_cores(vx_context *ctx, vx_core_search *search, const vx_population *population,
                        float correlation, vx_seeds seeds);

#endif
