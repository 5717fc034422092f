#include "kmeans/pruning.h"

#include <math.h>
#include <string.h>

#include "base/select.h"

/* The list takes points up to this many times as far as the cut, if it has the room. */
#define REACH 2.0

/* A share of the reach that is more than a distance can be out by rounding. */
#define MARGIN 1e-3

static size_t capacity_for(size_t n)
{
    return n / 2;
}

bool vx_pruning_pays(size_t n, size_t n_kept)
{
    return 2 * n_kept <= capacity_for(n);
}

vx_pruning vx_pruning_new(vx_arena *arena, size_t n, size_t k, size_t d)
{
    vx_pruning list = {.kernels = arena->ctx->kernels, .capacity = capacity_for(n)};
    list.points = vx_points_new(arena, list.capacity, d);
    list.index = VX_NEW(arena, uint32_t, list.capacity + 1);
    list.anchors = VX_NEW(arena, float, k *d);
    list.has_moved = VX_NEW(arena, bool, k);
    list.sorted = VX_NEW(arena, float, k *d);
    list.sorted_label = VX_NEW(arena, uint32_t, k);
    list.rest_distance = VX_NEW(arena, float, vx_padded(list.capacity));
    list.rest_label = VX_NEW(arena, uint32_t, vx_padded(list.capacity));
    return list;
}

void vx_pruning_make(vx_pruning *list, vx_points points, const float *centres, size_t k,
                     size_t n_kept, const float *distance)
{
    float limit = fminf((float)(REACH * REACH) * vx_select(distance, points.n, n_kept).value,
                        vx_select(distance, points.n, list->capacity).value);
    float nearest_left_out = INFINITY;
    size_t n = 0;
    for (size_t i = 0; i < points.n; i++) {
        list->index[n] = (uint32_t)i;
        n += distance[i] < limit;
        if (distance[i] < nearest_left_out && !(distance[i] < limit))
            nearest_left_out = distance[i];
    }
    list->points.n = n;
    for (size_t first = 0; first < n; first += VX_LANES) {
        const float *from[VX_LANES];
        float *to = vx_point(list->points, first);
        for (size_t l = 0; l < VX_LANES; l++)
            from[l] = vx_point(points, list->index[vx_min(first + l, n - 1)]);
        for (size_t j = 0; j < points.d; j++)
            for (size_t l = 0; l < VX_LANES; l++)
                to[j * VX_LANES + l] = from[l][j * VX_LANES];
    }
    list->reach = sqrtf(nearest_left_out) * (1 - MARGIN);
    list->n_moving = SIZE_MAX;
    memset(list->has_moved, 0, k * sizeof *list->has_moved);
    memcpy(list->anchors, centres, k * points.d * sizeof *centres);
}

/* Gives the drift, and notes which centres have left their anchors. */
static double follow_centres(vx_pruning *list, const float *centres, size_t k)
{
    size_t d = list->points.d;
    double most = 0;
    for (size_t c = 0; c < k; c++) {
        double squares = 0;
        for (size_t j = c * d; j < (c + 1) * d; j++)
            squares +=
                ((double)centres[j] - list->anchors[j]) * ((double)centres[j] - list->anchors[j]);
        list->has_moved[c] |= squares > 0;
        most = fmax(most, squares);
    }
    return sqrt(most);
}

/* Puts the centres that have moved, or those that have not, in `sorted` from `at` on. */
static size_t sort_out(vx_pruning *list, const float *centres, size_t k, bool moved, size_t at)
{
    size_t d = list->points.d;
    for (size_t c = 0; c < k; c++) {
        if (list->has_moved[c] != moved)
            continue;
        memcpy(list->sorted + at * d, centres + c * d, d * sizeof *centres);
        list->sorted_label[at++] = (uint32_t)c;
    }
    return at;
}

/* For the panel at point `first`, the nearest of the sorted centres from `begin` to `end`. */
static void measure(const vx_pruning *list, size_t first, size_t begin, size_t end, float *distance,
                    uint32_t *label)
{
    size_t d = list->points.d;
    if (end > begin)
        list->kernels->nearest(vx_point(list->points, first), d, list->sorted + begin * d,
                               end - begin, distance, label);
    for (size_t l = 0; l < VX_LANES; l++) {
        distance[l] = end > begin ? distance[l] : INFINITY;
        label[l] = end > begin ? list->sorted_label[begin + label[l]] : 0;
    }
}

/* Assigns the listed points. Gives how many lie nearer to a centre than any other point can. */
static size_t assign_listed(vx_pruning *list, const float *centres, size_t k, float *distance,
                            uint32_t *label)
{
    double safe = fmax(list->reach - follow_centres(list, centres, k), 0);
    size_t n_moving = sort_out(list, centres, k, true, 0), n_safe = 0;
    sort_out(list, centres, k, false, n_moving);
    for (size_t first = 0; safe > 0 && first < list->points.n; first += VX_LANES) {
        float moving[VX_LANES], *rest = list->rest_distance + first;
        uint32_t moving_label[VX_LANES], *rest_label = list->rest_label + first;
        if (n_moving != list->n_moving)
            measure(list, first, n_moving, k, rest, rest_label);
        measure(list, first, 0, n_moving, moving, moving_label);
        for (size_t l = 0; l < vx_min(VX_LANES, list->points.n - first); l++) {
            size_t i = list->index[first + l];
            bool rests =
                rest[l] < moving[l] || (rest[l] == moving[l] && rest_label[l] < moving_label[l]);
            distance[i] = rests ? rest[l] : moving[l];
            label[i] = rests ? rest_label[l] : moving_label[l];
            n_safe += distance[i] < safe * safe;
        }
    }
    list->n_moving = n_moving;
    return n_safe;
}

void vx_pruning_assign(vx_pruning *list, vx_points points, const float *centres, size_t k,
                       size_t n_kept, float *distance, uint32_t *label)
{
    if (list->points.n >= n_kept && assign_listed(list, centres, k, distance, label) >= n_kept)
        return;
    vx_assign(list->kernels, points, centres, k, distance, label);
    vx_pruning_make(list, points, centres, k, n_kept, distance);
}
