/* A recording with known populations. Any piece of any frame can be rendered alone, so memory does
 * not grow with its size. voxclust-simulate(1) states the model. */
#ifndef VX_PHANTOM_PHANTOM_H
#define VX_PHANTOM_PHANTOM_H

#include "kernels/kernels.h"
#include "phantom/anatomy.h"

enum { VX_RENDER_VOXELS = 2048, VX_GAINS = 256, VX_TRANSIENTS = 10 };

typedef struct {
    double baseline;
    struct {
        double time, height;
    } transients[VX_TRANSIENTS];
} vx_activity;

typedef struct {
    const vx_kernels *kernels;
    voxclust_simulate_options options;
    vx_geometry geometry;
    uint64_t n_voxels, n_frames;
    double *times;
    vx_anatomy anatomy;
    vx_activity *activities; /* by population, from 0 */
    float gains[VX_GAINS], root_gains[VX_GAINS];
    uint16_t *codes; /* label + 256 * gain, for the first n_codes voxels */
    uint64_t n_codes;
} vx_phantom;

/* Checks the options, and takes its memory from the arena. */
vx_status vx_phantom_make(vx_arena *arena, const voxclust_simulate_options *options,
                          vx_phantom *phantom);

/* The light from each label in one frame, and its shot noise. */
typedef struct {
    uint64_t frame;
    float level[256], noise[256];
} vx_lighting;

void vx_phantom_light(const vx_phantom *phantom, uint64_t frame, vx_lighting *lighting);

/* At most VX_RENDER_VOXELS, starting at a multiple of that. */
void vx_phantom_render(const vx_phantom *phantom, const vx_lighting *lighting, uint64_t voxel,
                       size_t n, float *out);

#endif
