#include "assemblies/stability.h"

vx_stability vx_stability_new(vx_arena *arena, size_t n_cells)
{
    vx_stability stability;
    stability.halves[0] = VX_NEW(arena, vx_membership, n_cells);
    stability.halves[1] = VX_NEW(arena, vx_membership, n_cells);
    stability.in_both = VX_NEW(arena, uint32_t, VX_MAX_CLUSTERS + 1);
    stability.in_either = VX_NEW(arena, uint32_t, VX_MAX_CLUSTERS + 1);
    return stability;
}

vx_status vx_stability_measure(vx_stability *stability, vx_grouping *grouping,
                               vx_population *population)
{
    size_t d = population->n_live;
    for (size_t half = 0; half < 2; half++) {
        VX_TRY(vx_population_view(grouping->ctx, population, half * d / 2, (half + 1) * d / 2));
        VX_TRY(vx_grouping_assign(grouping, stability->halves[half]));
    }
    for (size_t i = 0; i < population->n; i++) {
        uint32_t early = stability->halves[0][i].group, late = stability->halves[1][i].group;
        stability->in_either[early]++;
        if (late == early)
            stability->in_both[late]++;
        else
            stability->in_either[late]++;
    }
    return VOXCLUST_OK;
}

double vx_stability_of(const vx_stability *stability, size_t g)
{
    return stability->in_both[g + 1] / (double)vx_max(stability->in_either[g + 1], 1);
}
