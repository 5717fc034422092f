/* Traces: curves in an orthonormal basis that is still local in time, less their slow drift.
 *
 * With X the B-splines at the frame times and R'R = X'X, the coefficients b become R b. Value j
 * then stands for the time around knot j, and white noise stays white. Divided by the noise's
 * standard deviation, a silent voxel's trace is `rank` independent unit normals, so every
 * threshold on traces is a z-score. */
#ifndef VX_CELLS_TRACES_H
#define VX_CELLS_TRACES_H

#include "basis/plan.h"

enum {
    VX_TRACE_ALIGNMENT = 16, /* floats */
    VX_MAX_SLOW = 8,         /* functions that describe the drift */
    VX_MIN_TRACE_BASIS = 20, /* with fewer functions, no correlation can be told from chance */
    VX_MIN_TRACE_FRAMES = 2 * VX_MIN_TRACE_BASIS
};

typedef struct {
    vx_plan plan;
    size_t d;
    size_t stride; /* the floats that a trace takes: its d values, and zeros to align the next */
    size_t rank;   /* the dimensions that gaps and the drift leave */
    double *root;  /* R, as vx_basis_root gives it */
    size_t n_slow;
    float *slow; /* [n_slow][stride]: an orthonormal basis of the drift */
} vx_trace_basis;

/* The number of B-splines to fit if the user names none. */
size_t vx_trace_basis_size(uint64_t n_voxels, uint64_t n_frames);

/* Fails, naming the cure, unless the basis is local in time and fine enough. */
vx_status vx_trace_basis_check(vx_context *ctx, const vx_basis_spec *spec, const char *name);

/* The spec's times must outlive it. */
vx_trace_basis vx_trace_basis_new(vx_arena *arena, const vx_basis_spec *spec);

/* Lists the values of a trace that no gap has emptied, and gives their number. */
size_t vx_trace_live(const vx_trace_basis *basis, uint32_t *live);

void vx_trace_remove_drift(const vx_trace_basis *basis, float *trace);

/* From the sums X'y of a series y to its trace, in the units of y. `work` holds d values. */
void vx_trace_from_sums(const vx_trace_basis *basis, const double *sums, double *work,
                        float *trace);

/* The same from the series itself. `work` holds 2 d values. */
void vx_trace_from_frames(const vx_trace_basis *basis, const double *values, double *work,
                          float *trace);

/* The d coefficients of a trace's curve. `work` holds d values. */
void vx_trace_to_coefficients(const vx_trace_basis *basis, const float *trace, double *work,
                              double *coefficients);

/* The curve of a trace at every frame. `work` holds 2 d values. */
void vx_trace_to_frames(const vx_trace_basis *basis, const float *trace, double *work,
                        float *values);

#endif
