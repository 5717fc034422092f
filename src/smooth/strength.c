#include "smooth/strength.h"

#include <math.h>

/* The grid is 0, and then rises evenly in the logarithm to this. Where regions are large the peak
 * lies higher, but more strength would gain next to nothing and cost thin structures. */
#define STRONGEST 16.0
#define STEPS_PER_DOUBLING 4.0

/* A gain in the profile below this is rounding. */
#define NO_GAIN 1e-3

static double strength_at(double step)
{
    return step > 0 ? STRONGEST * exp2((step - (VX_STRENGTHS - 1)) / STEPS_PER_DOUBLING) : 0;
}

void vx_profile_add(vx_profile *profile, const vx_field *field, const vx_candidate *candidates,
                    const float *votes, const uint16_t *voted, size_t n_voted)
{
    double odds[VX_MAX_CANDIDATES];
    for (size_t i = 0; i < field->n_candidates; i++)
        odds[i] = exp(-(double)candidates[i].cost / VX_COST_STEPS);
    for (size_t step = 0; step < VX_STRENGTHS; step++) {
        double strength = strength_at((double)step), density = 0, partition = 1;
        for (size_t i = 0; i < field->n_candidates; i++) {
            double vote = votes[candidates[i].label];
            density += vote > 0 ? odds[i] * exp(strength * vote) : odds[i];
        }
        for (size_t i = 0; i < n_voted; i++)
            partition += (field->weights ? field->weights[voted[i] - 1] : 1 / (double)field->k) *
                         (exp(strength * votes[voted[i]]) - 1);
        profile->at[step] += log(density / partition);
    }
}

/* Between grid points, by the parabola through the best three. */
double vx_profile_peak(const vx_profile *profile)
{
    const double *y = profile->at;
    size_t best = 0;
    for (size_t step = 1; step < VX_STRENGTHS; step++)
        best = y[step] > y[best] + NO_GAIN ? step : best;
    if (best < 2 || best == VX_STRENGTHS - 1)
        return strength_at((double)best);
    double bend = y[best - 1] - 2 * y[best] + y[best + 1];
    double shift = bend < 0 ? (y[best - 1] - y[best + 1]) / (2 * bend) : 0;
    return strength_at((double)best + fmax(-1, fmin(shift, 1)));
}
