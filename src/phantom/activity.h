/* The calcium of simulated tissue, frame after frame: the transients of each assembly, of each
 * active cell, and of each node of the neuropil. */
#ifndef VX_PHANTOM_ACTIVITY_H
#define VX_PHANTOM_ACTIVITY_H

#include "base/random.h"
#include "io/printer.h"
#include "phantom/somata.h"

/* How a kind of source fires. `height` gives its calcium a standard deviation of 1. */
typedef struct {
    uint64_t seed, n_frames;
    double rate, height;
    float kept; /* from one frame to the next */
} vx_firing;

typedef struct {
    vx_random random;
    uint32_t wait; /* frames until the next transient */
    float calcium;
} vx_source;

typedef struct {
    const vx_somata *somata;
    vx_firing sparse, dense;           /* cells and assemblies; the neuropil */
    float lone, shared, own, neuropil; /* from calcium to dF/F */
    vx_source *cells, *assemblies, *nodes;
    size_t n_nodes; /* one more source follows them, which they all share */
} vx_activity;

vx_status vx_activity_make(vx_arena *arena, const vx_somata *somata, size_t n_nodes,
                           uint64_t n_frames, const voxclust_simulate_options *options,
                           vx_activity *activity);

/* Gives the next frame's dF/F: of every cell, and then of every node. */
void vx_activity_step(vx_activity *activity, float *dff);

/* Prints every cell's dF/F in every frame, as .npy. It does not disturb the steps. */
void vx_activity_print(const vx_activity *activity, vx_printer *printer);

#endif
