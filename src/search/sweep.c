#include "search/sweep.h"

#include <isa-l/crc.h>
#include <math.h>

vx_sweep vx_sweep_new(vx_arena *arena, size_t k_first, size_t k_last, size_t d, size_t state_bytes,
                      bool is_on_disk)
{
    vx_sweep sweep = {
        .k_min = k_first, .k_max = k_last, .k_first = k_first, .k_last = k_last, .d = d};
    size_t n = k_last - k_first + 1;
    sweep.centres =
        vx_scratch_new(arena, vx_sum_of_k(k_first, k_last) * d * sizeof(float), is_on_disk);
    sweep.bytes = n * sizeof(vx_sweep_row) + state_bytes;
    sweep.models = VX_NEW(arena, vx_slope_model, n);
    sweep.work = VX_NEW(arena, double, 2 * n);
    sweep.rows = vx_alloc(arena, sweep.bytes, 1);
    if (!sweep.rows)
        return sweep;
    sweep.state = (double *)(sweep.rows + n);
    for (size_t i = 0; i < n; i++)
        sweep.rows[i].score = INFINITY;
    return sweep;
}

vx_scratch vx_sweep_centres(const vx_sweep *sweep, size_t low, size_t high)
{
    size_t row = sweep->d * sizeof(float);
    return vx_scratch_part(sweep->centres, (vx_sum_of_k(sweep->k_first, low) - low) * row,
                           vx_sum_of_k(low, high) * row);
}

vx_status vx_sweep_read(const vx_sweep *sweep, size_t k, float *centres)
{
    return vx_scratch_read(vx_sweep_centres(sweep, k, k), centres);
}

static vx_status add_to_checksum(void *arg, const void *piece, size_t size)
{
    uint32_t *checksum = arg;
    *checksum = crc32_gzip_refl(*checksum, piece, size);
    return VOXCLUST_OK;
}

vx_status vx_sweep_seal(vx_sweep *sweep)
{
    sweep->checksum = 0;
    return vx_scratch_scan(vx_sweep_centres(sweep, sweep->k_min, sweep->k_max), add_to_checksum,
                           &sweep->checksum);
}

vx_status vx_sweep_copy(vx_sweep *sweep, const vx_sweep *from)
{
    for (size_t k = from->k_min; k <= from->k_max; k++)
        *vx_sweep_row_of(sweep, k) = (vx_sweep_row){.contrast = vx_sweep_row_of(from, k)->contrast,
                                                    .squares = vx_sweep_row_of(from, k)->squares};
    return vx_scratch_copy(vx_sweep_centres(sweep, from->k_min, from->k_max),
                           vx_sweep_centres(from, from->k_min, from->k_max));
}
