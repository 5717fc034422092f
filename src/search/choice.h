/* Choosing k from a sweep, by a penalty whose weight comes from the slope heuristic or a floor. */
#ifndef VX_SEARCH_CHOICE_H
#define VX_SEARCH_CHOICE_H

#include "search/sweep.h"

typedef enum { VX_BY_REQUEST, VX_BY_FLOOR, VX_BY_SLOPE, VX_FROM_SWEEP, VX_FROM_MODEL } vx_decider;

/* The number of free parameters: unit * k + base. */
typedef struct {
    double unit, base;
    bool is_of_full_covariances;
} vx_penalty;

/* The criterion for k is contrast + weight * penalty. */
typedef struct {
    size_t k, k_min, k_max;
    vx_decider decider;
    vx_slope slope;
    double weight;
    vx_penalty penalty;
    uint64_t n;      /* the voxels that the contrasts were computed on */
    bool is_limited; /* the data have no more distinct curves than the largest k */
} vx_choice;

static inline double vx_choice_penalty(const vx_choice *choice, size_t k)
{
    return choice->penalty.unit * (double)k + choice->penalty.base;
}

/* Chooses within the sweep's range, from contrasts on n voxels. As in the `paper`, the slope
 * decides however small it is. */
vx_choice vx_choose_k(const vx_sweep *sweep, vx_penalty penalty, uint64_t n, bool paper);

/* Why, in plain words, to follow "k = 7: ". */
const char *vx_choice_reason(const vx_choice *choice);

/* Warns of whatever makes the choice doubtful. */
void vx_choice_warn(vx_context *ctx, const vx_choice *choice, bool paper);

#endif
