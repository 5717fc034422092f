/* Points in memory, one for each voxel, laid out for the kernels. */
#ifndef VX_FEATURES_POINTS_H
#define VX_FEATURES_POINTS_H

#include "base/memory.h"
#include "kernels/kernels.h"

/* Panels of VX_LANES points, each [d][VX_LANES]. The last is padded with finite values. Arrays
 * with an entry for each point need room for the padding too. */
typedef struct {
    float *panels;
    size_t n, d;
    float *rows; /* if not NULL, the same as [n][d], where one point is far quicker to fetch */
} vx_points;

static inline size_t vx_padded(size_t n)
{
    return vx_round_up(n, VX_LANES);
}

static inline vx_points vx_points_new(vx_arena *arena, size_t n, size_t d)
{
    return (vx_points){VX_NEW(arena, float, vx_mul(vx_padded(n), d)), n, d, NULL};
}

/* Point i's first coordinate; the others follow VX_LANES apart. For a multiple of VX_LANES, this
 * is also its panel. */
static inline float *vx_point(vx_points points, size_t i)
{
    return points.panels + (i - i % VX_LANES) * points.d + i % VX_LANES;
}

static inline void vx_point_copy(vx_points points, size_t i, float *row)
{
    const float *point = vx_point(points, i);
    for (size_t j = 0; j < points.d; j++)
        row[j] = point[j * VX_LANES];
}

static inline vx_points vx_points_head(vx_points points, size_t n)
{
    points.n = vx_min(points.n, n);
    return points;
}

/* Each point's nearest centre and its squared distance. */
static inline void vx_assign(const vx_kernels *kernels, vx_points points, const float *centres,
                             size_t k, float *distance, uint32_t *label)
{
    for (size_t i = 0; i < points.n; i += VX_LANES)
        kernels->nearest(vx_point(points, i), points.d, centres, k, distance + i, label + i);
}

#endif
