#include "search/sweep.h"

#include <isa-l/crc.h>
#include <math.h>
#include <string.h>

vx_sweep vx_sweep_new(vx_arena *arena, size_t k_first, size_t k_last, size_t d, size_t state_bytes)
{
    vx_sweep sweep = {
        .k_min = k_first, .k_max = k_last, .k_first = k_first, .k_last = k_last, .d = d};
    size_t n = k_last - k_first + 1;
    size_t n_floats = vx_round_up(vx_sweep_offset(&sweep, k_last + 1) * d, 2);
    sweep.bytes = n * sizeof(vx_sweep_row) + n_floats * sizeof(float) + state_bytes;
    sweep.models = VX_NEW(arena, vx_slope_model, n);
    sweep.work = VX_NEW(arena, double, 2 * n);
    sweep.rows = vx_alloc(arena, sweep.bytes, 1);
    if (!sweep.rows)
        return sweep;
    sweep.centres = (float *)(sweep.rows + n);
    sweep.state = (double *)(sweep.centres + n_floats);
    for (size_t i = 0; i < n; i++)
        sweep.rows[i].score = INFINITY;
    return sweep;
}

uint32_t vx_sweep_checksum(const vx_sweep *sweep)
{
    return crc32_gzip_refl(0, (const void *)vx_sweep_centres(sweep, sweep->k_min),
                           vx_sum_of_k(sweep->k_min, sweep->k_max) * sweep->d * sizeof(float));
}

void vx_sweep_copy(vx_sweep *sweep, const vx_sweep *from)
{
    memcpy(vx_sweep_centres(sweep, from->k_min), vx_sweep_centres(from, from->k_min),
           vx_sum_of_k(from->k_min, from->k_max) * sweep->d * sizeof(float));
    for (size_t k = from->k_min; k <= from->k_max; k++)
        *vx_sweep_row_of(sweep, k) = (vx_sweep_row){.contrast = vx_sweep_row_of(from, k)->contrast,
                                                    .squares = vx_sweep_row_of(from, k)->squares};
}
