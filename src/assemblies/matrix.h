/* The samples of a table, cells by frames, wherever they lie: in memory or in a .npy file. */
#ifndef VX_ASSEMBLIES_MATRIX_H
#define VX_ASSEMBLIES_MATRIX_H

#include "base/memory.h"
#include "io/npy.h"

typedef struct {
    const char *path;
    size_t n_cells, n_frames;
    size_t cell_step, frame_step; /* between samples; one of them is 1 */
    const double *values;         /* NULL if they are in the file */
    vx_npy npy;
    const double *times;      /* of the frames, if the table has them */
    const char *const *names; /* of the cells, likewise */
    size_t name_step;
} vx_matrix;

/* Close its `npy` even on failure. */
vx_status vx_matrix_open_npy(vx_context *ctx, const char *path, vx_matrix *matrix);

void vx_matrix_transpose(vx_matrix *matrix);

/* Gives the first n_frames of n cells as [n][n_frames]. `work` holds n values. */
vx_status vx_matrix_read(vx_context *ctx, const vx_matrix *matrix, size_t first, size_t n,
                         size_t n_frames, double *values, double *work);

/* Whether the samples run on smoothly from cell to cell rather than from frame to frame. */
vx_status vx_matrix_looks_transposed(vx_context *ctx, const vx_matrix *matrix, bool *verdict);

#endif
