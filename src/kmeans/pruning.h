/* Pruning by the triangle inequality, which speeds up trimmed k-means when most points are trimmed.
 *
 * A point that lay at least `reach` from every centre is still reach - drift from them after they
 * have moved by at most `drift`. While enough points lie nearer than that, the far ones cannot be
 * kept, so only a short list of near ones is measured. Heavy trimming also leaves most centres
 * where they are, and those are measured once. The kept points, their labels and their distances
 * are exactly what measuring everything would give. */
#ifndef VX_KMEANS_PRUNING_H
#define VX_KMEANS_PRUNING_H

#include "features/points.h"

typedef struct {
    const vx_kernels *kernels;
    size_t capacity;
    vx_points points;
    uint32_t *index; /* of each among all the points */
    double reach;
    float *anchors; /* the centres when the list was made */

    size_t n_moving;
    bool *has_moved;
    float *sorted; /* the centres that have moved, and then those at rest */
    uint32_t *sorted_label;
    float *rest_distance; /* to the nearest centre at rest */
    uint32_t *rest_label;
} vx_pruning;

/* Whether so few of n points are kept that a list saves time. */
bool vx_pruning_pays(size_t n, size_t n_kept);

vx_pruning vx_pruning_new(vx_arena *arena, size_t n, size_t k, size_t d);

/* Lists the points that might come to be kept, given the distances that vx_assign found. */
void vx_pruning_make(vx_pruning *list, vx_points points, const float *centres, size_t k,
                     size_t n_kept, const float *distance);

/* Like vx_assign for the n_kept points nearest to a centre. The rest get some distance beyond
 * theirs. `distance` and `label` must be as they were left by the last call. */
void vx_pruning_assign(vx_pruning *list, vx_points points, const float *centres, size_t k,
                       size_t n_kept, float *distance, uint32_t *label);

#endif
