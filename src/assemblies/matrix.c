#include "assemblies/matrix.h"

#include <math.h>
#include <string.h>

enum { CORNER = 512, FAR = 4 };

vx_status vx_matrix_open_npy(vx_context *ctx, const char *path, vx_matrix *matrix)
{
    *matrix = (vx_matrix){.path = path};
    const vx_npy *npy = &matrix->npy;
    VX_TRY(vx_npy_open(ctx, path, &matrix->npy));
    if (npy->n_axes == 0 || npy->n_axes > 2)
        return VX_BAD_INPUT(ctx, "%s has %zu axes, where a table has two: cells by frames", path,
                            npy->n_axes);
    matrix->n_cells = npy->n_axes == 2 ? npy->lengths[0] : 1;
    matrix->n_frames = npy->lengths[npy->n_axes - 1];
    matrix->cell_step = npy->is_fortran ? 1 : matrix->n_frames;
    matrix->frame_step = npy->is_fortran ? matrix->n_cells : 1;
    return VOXCLUST_OK;
}

void vx_matrix_transpose(vx_matrix *matrix)
{
    const vx_matrix old = *matrix;
    matrix->n_cells = old.n_frames;
    matrix->n_frames = old.n_cells;
    matrix->cell_step = old.frame_step;
    matrix->frame_step = old.cell_step;
}

static vx_status read_run(vx_context *ctx, const vx_matrix *matrix, uint64_t first, size_t n,
                          double *values)
{
    if (!matrix->values)
        return vx_npy_read(ctx, &matrix->npy, first, n, values);
    memcpy(values, matrix->values + first, n * sizeof *values);
    return VOXCLUST_OK;
}

vx_status vx_matrix_read(vx_context *ctx, const vx_matrix *matrix, size_t first, size_t n,
                         size_t n_frames, double *values, double *work)
{
    if (matrix->frame_step == 1) {
        for (size_t i = 0; i < n; i++)
            VX_TRY(read_run(ctx, matrix, (first + i) * matrix->cell_step, n_frames,
                            values + i * n_frames));
        return VOXCLUST_OK;
    }
    for (size_t f = 0; f < n_frames; f++) {
        VX_TRY(vx_poll(ctx));
        VX_TRY(read_run(ctx, matrix, f * matrix->frame_step + first, n, work));
        for (size_t i = 0; i < n; i++)
            values[i * n_frames + f] = work[i];
    }
    return VOXCLUST_OK;
}

static void centre(double *values, size_t n_series, size_t series_step, size_t n, size_t step)
{
    for (size_t s = 0; s < n_series; s++) {
        double *series = values + s * series_step, sum = 0, count = 0;
        for (size_t i = 0; i < n; i++) {
            sum += isfinite(series[i * step]) ? series[i * step] : 0;
            count += isfinite(series[i * step]) != 0;
        }
        for (size_t i = 0; i < n && count > 0; i++)
            series[i * step] -= sum / count;
    }
}

/* By how much samples that are next to each other differ less than those a few apart. It is 0 where
 * order means nothing, and stays small where like cells merely come in blocks. */
static double smoothness(const double *values, size_t n_series, size_t series_step, size_t n,
                         size_t step)
{
    double near = 0, far = 0;
    for (size_t s = 0; s < n_series; s++) {
        for (size_t i = FAR; i < n; i++) {
            const double *at = values + s * series_step + i * step;
            double small = fabs(*at - *(at - step)), large = fabs(*at - *(at - FAR * step));
            if (isfinite(small + large)) {
                near += small;
                far += large;
            }
        }
    }
    return far > 0 ? 1 - near / far : 0;
}

/* Cells that are sorted, or of unequal brightness, can look somewhat smooth. So unless the frames
 * are not smooth at all, they must also be the fewer. */
static bool is_transposed(const vx_matrix *matrix, double *corner, size_t n, size_t n_frames)
{
    centre(corner, n, n_frames, n_frames, 1); /* baselines would hide the rest, whichever way */
    centre(corner, n_frames, 1, n, n_frames);
    double in_time = smoothness(corner, n, n_frames, n_frames, 1);
    double across = smoothness(corner, n_frames, 1, n, n_frames);
    double doubt = 0.01 + 3 / sqrt((double)(n * n_frames));
    return across > doubt &&
           (matrix->n_cells > matrix->n_frames ? in_time < across
                                               : in_time < fmin(doubt, across / 4));
}

vx_status vx_matrix_looks_transposed(vx_context *ctx, const vx_matrix *matrix, bool *verdict)
{
    size_t n = vx_min(matrix->n_cells, CORNER), n_frames = vx_min(matrix->n_frames, CORNER);
    vx_arena arena = vx_arena_new(ctx);
    double *corner = VX_NEW(&arena, double, n *n_frames), *work = VX_NEW(&arena, double, n);
    vx_status status = arena.status;
    if (status == VOXCLUST_OK)
        status = vx_matrix_read(ctx, matrix, 0, n, n_frames, corner, work);
    *verdict = status == VOXCLUST_OK && is_transposed(matrix, corner, n, n_frames);
    vx_arena_free(&arena);
    return status;
}
