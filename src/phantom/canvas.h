/* The light of simulated tissue. An image holds it at rest, and each cell's footprint is kept as
 * short strokes along x, so that a frame costs one pass over the image and one over the strokes of
 * the active cells. Light is in units of that at the centre of a usual cell. */
#ifndef VX_PHANTOM_CANVAS_H
#define VX_PHANTOM_CANVAS_H

#include "kernels/kernels.h"
#include "phantom/somata.h"

#define VX_CANVAS_UNIT (1.0F / 2048) /* the light of one step of the images */

enum { VX_BUCKET = 64 }; /* voxels whose strokes are listed together */

typedef struct {
    const vx_kernels *kernels;
    uint64_t margins[VX_SPACE_AXES]; /* around the field of view, for it to move in */
    uint64_t lengths[VX_SPACE_AXES], n_buckets;
    uint16_t *rest, *haze; /* all the light, and the haze's part if the neuropil is active */
    float *peaks;          /* of each cell: the steps that a stroke's weight of 1 stands for */
    vx_stroke *strokes;    /* those of active cells by bucket, then those of silent ones */
    uint64_t *starts;      /* [2 * n_buckets + 1], into `strokes` */
} vx_canvas;

/* `motion` is the most, in voxels, that the field of view will move along an axis. */
vx_status vx_canvas_make(vx_arena *arena, const vx_somata *somata,
                         const voxclust_simulate_options *options, double motion,
                         vx_canvas *canvas);

/* The place on the canvas of a voxel of the field of view, or of its margins. */
uint64_t vx_canvas_place(const vx_canvas *canvas, const int64_t *voxel);

/* Paints n voxels from `place` on, in steps, and gives where they begin in `room`, which holds
 * n + 2 * VX_BUCKET. `levels` is each cell's dF/F times its entry in `peaks`. */
float *vx_canvas_paint(const vx_canvas *canvas, const float *levels, uint64_t place, size_t n,
                       float *room);

/* Of the cells that give a voxel at least a fifth of their peak, the one that gives it most.
 * Cells count from 1, and 0 is none. */
uint32_t vx_canvas_owner(const vx_canvas *canvas, uint64_t place);

#endif
