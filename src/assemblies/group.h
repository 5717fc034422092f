/* A group of cells, and the pattern of activity that its witnesses have in common. Correlations
 * here are corrected for noise, and are with that common signal rather than with the witnesses'
 * mean, so they do not depend on the size of the group. */
#ifndef VX_ASSEMBLIES_GROUP_H
#define VX_ASSEMBLIES_GROUP_H

#include "assemblies/population.h"
#include "assemblies/strength.h"

typedef struct {
    size_t n_members, n_witnesses;
    uint32_t witnesses[VX_MOST_WITNESSES];
    float core_strength; /* of the core that it grew from */

    float coherence; /* the mean correlation between its witnesses */
    float weight;    /* the sum of their squared fidelities */
    float scale;     /* of the pattern, over the sum of their traces times their fidelities */
    float *pattern;  /* [stride]; its product with a signal of length 1 is their correlation */
} vx_group;

static inline void vx_group_empty(vx_group *group)
{
    group->n_members = group->n_witnesses = 0;
}

/* Members are to be added in the population's order. */
void vx_group_add(vx_group *group, const vx_population *population, uint32_t unit);

/* Forms the pattern from the traces in view. `correlation` is the least with which a cell joins. */
void vx_group_form(vx_group *group, const vx_population *population, float correlation);

/* Gives the pattern as it would be without a cell and its neighbours. False if nothing is left. */
bool vx_group_pattern_for(const vx_group *group, const vx_population *population, size_t unit,
                          float *pattern);

/* `work` holds one trace. */
float vx_group_strength(const vx_group *group, const vx_population *population, float *work);

/* Deals the witnesses to two groups, along the direction in which they differ most. `work` holds
 * one trace. */
void vx_group_bisect(const vx_group *group, const vx_population *population, vx_group halves[2],
                     float *work);

#endif
