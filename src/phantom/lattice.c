#include "phantom/lattice.h"

#include <math.h>

#include "base/sizes.h"

vx_lattice vx_lattice_new(const uint64_t *lengths, const double *spacing)
{
    vx_lattice lattice = {.n_nodes = 1};
    for (size_t a = 0; a < VX_SPACE_AXES; a++) {
        lattice.spacing[a] = (uint64_t)fmin(fmax(ceil(spacing[a]), 1), INT32_MAX);
        lattice.lengths[a] = (lengths[a] - 1) / lattice.spacing[a] + 2;
        lattice.n_nodes *= lattice.lengths[a];
    }
    return lattice;
}

/* Level at both ends, so that the field has no crease at a node. */
static float blend(float from, float to, float along)
{
    return from + (to - from) * along * along * (3 - 2 * along);
}

/* The field where a row of voxels crosses the plane of nodes number `column`. */
static float crossing(const vx_lattice *l, const float *nodes, const uint64_t *at, uint64_t column)
{
    uint64_t row = l->lengths[VX_X], plane = row * l->lengths[VX_Y];
    const float *near =
        nodes + at[VX_Z] / l->spacing[VX_Z] * plane + at[VX_Y] / l->spacing[VX_Y] * row + column;
    float z = (float)(at[VX_Z] % l->spacing[VX_Z]) / (float)l->spacing[VX_Z];
    float y = (float)(at[VX_Y] % l->spacing[VX_Y]) / (float)l->spacing[VX_Y];
    return blend(blend(near[0], near[row], y), blend(near[plane], near[plane + row], y), z);
}

void vx_lattice_row(const vx_lattice *lattice, const float *nodes, const uint64_t *at, size_t n,
                    float *out)
{
    uint64_t spacing = lattice->spacing[VX_X], column = at[VX_X] / spacing;
    float step = 1 / (float)spacing, from = crossing(lattice, nodes, at, column);
    for (int begin = (int)(at[VX_X] % spacing); n > 0; begin = 0) {
        int part = (int)vx_min(n, spacing - (uint64_t)begin);
        float to = crossing(lattice, nodes, at, ++column);
        for (int i = 0; i < part; i++)
            out[i] = blend(from, to, (float)(begin + i) * step);
        from = to;
        out += part;
        n -= (size_t)part;
    }
}
