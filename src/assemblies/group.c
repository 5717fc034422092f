#include "assemblies/group.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { POWER_STEPS = 12 };

void vx_group_add(vx_group *group, const vx_population *population, uint32_t unit)
{
    group->n_members++;
    if (group->n_witnesses == VX_MOST_WITNESSES)
        return;
    for (size_t w = 0; w < group->n_witnesses; w++)
        if (vx_are_neighbours(population, unit, group->witnesses[w]))
            return;
    group->witnesses[group->n_witnesses++] = unit;
}

void vx_group_form(vx_group *group, const vx_population *population, float correlation)
{
    int d = (int)population->d;
    float *sum = memset(group->pattern, 0, population->stride * sizeof *sum);
    float weight = 0, squared_weights = 0;
    for (size_t w = 0; w < group->n_witnesses; w++) {
        float fidelity = population->units[group->witnesses[w]].fidelity;
        cblas_saxpy(d, fidelity, vx_unit_trace(population, group->witnesses[w]), 1, sum, 1);
        weight += fidelity * fidelity;
        squared_weights += fidelity * fidelity * fidelity * fidelity;
    }
    group->weight = weight;
    group->coherence = group->scale = 0;
    if (group->n_witnesses > 1) {
        /* The square of the sum, less each trace's own, is the sum over pairs. Cells that belong
         * cannot be less coherent than the floor, which keeps a loose group from drawing more. */
        group->coherence =
            (cblas_sdot(d, sum, 1, sum, 1) - weight) / (weight * weight - squared_weights);
        group->scale = 1 / (weight * sqrtf(fmaxf(group->coherence, correlation * correlation)));
    }
    cblas_sscal(d, group->scale, sum, 1);
}

bool vx_group_pattern_for(const vx_group *group, const vx_population *population, size_t unit,
                          float *pattern)
{
    size_t n_left = group->n_witnesses;
    float weight = group->weight;
    memcpy(pattern, group->pattern, population->d * sizeof *pattern);
    for (size_t w = 0; w < group->n_witnesses; w++) {
        if (!vx_are_neighbours(population, unit, group->witnesses[w]))
            continue;
        float fidelity = population->units[group->witnesses[w]].fidelity;
        cblas_saxpy((int)population->d, -fidelity * group->scale,
                    vx_unit_trace(population, group->witnesses[w]), 1, pattern, 1);
        weight -= fidelity * fidelity;
        n_left--;
    }
    if (n_left > 0)
        cblas_sscal((int)population->d, group->weight / weight, pattern, 1);
    return n_left > 0;
}

float vx_group_strength(const vx_group *group, const vx_population *population, float *work)
{
    if (vx_are_huddled(population, group->witnesses, group->n_witnesses))
        return 0;
    const float *traces[VX_MOST_WITNESSES];
    for (size_t w = 0; w < group->n_witnesses; w++)
        traces[w] = vx_unit_trace(population, group->witnesses[w]);
    float strength = vx_strength(traces, group->n_witnesses, population->d, work);
    bool is_full = group->n_witnesses == VX_MOST_WITNESSES;
    return is_full ? strength * (float)group->n_members / VX_MOST_WITNESSES : strength;
}

/* The power method, on the witnesses' traces less the pattern. */
void vx_group_bisect(const vx_group *group, const vx_population *population, vx_group halves[2],
                     float *work)
{
    int d = (int)population->d;
    size_t n = group->n_witnesses;
    float side[VX_MOST_WITNESSES] = {1}, *direction = work;
    float squares = cblas_sdot(d, group->pattern, 1, group->pattern, 1);
    for (size_t step = 0; step < POWER_STEPS && squares > 0; step++) {
        memset(direction, 0, population->d * sizeof *direction);
        for (size_t w = 0; w < n; w++)
            cblas_saxpy(d, side[w], vx_unit_trace(population, group->witnesses[w]), 1, direction,
                        1);
        cblas_saxpy(d, -cblas_sdot(d, direction, 1, group->pattern, 1) / squares, group->pattern, 1,
                    direction, 1);
        float length = fmaxf(cblas_snrm2(d, direction, 1), 1e-6F);
        for (size_t w = 0; w < n; w++)
            side[w] =
                cblas_sdot(d, vx_unit_trace(population, group->witnesses[w]), 1, direction, 1) /
                length;
    }
    vx_group_empty(&halves[0]);
    vx_group_empty(&halves[1]);
    for (size_t w = 0; w < n; w++)
        vx_group_add(&halves[side[w] > 0], population, group->witnesses[w]);
}
