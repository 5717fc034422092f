#include "search/choice.h"

#include <math.h>

static void minimise(const vx_sweep *sweep, vx_choice *choice)
{
    double least = INFINITY;
    for (size_t k = sweep->k_min; k <= sweep->k_max; k++) {
        double criterion =
            vx_sweep_row_of(sweep, k)->contrast + choice->weight * vx_choice_penalty(choice, k);
        choice->k = criterion < least ? k : choice->k;
        least = fmin(least, criterion);
    }
}

/* Many populations of like size make the contrast fall in a straight line and then stop. The slope
 * heuristic can take that line for the one that overfitting draws, which would never stop. */
static bool slope_breaks_off(const vx_sweep *sweep, vx_choice by_floor)
{
    const double decisive = 1; /* in log-likelihood for each voxel; the search errs by a tenth */
    minimise(sweep, &by_floor);
    double predicted =
        by_floor.slope.kappa * by_floor.penalty.unit * (double)(sweep->k_max - by_floor.k);
    double fall = vx_sweep_row_of(sweep, by_floor.k)->contrast -
                  vx_sweep_row_of(sweep, sweep->k_max)->contrast;
    return predicted - fmax(fall, 0) > decisive;
}

/* On the thousands of parameters of full covariances, log(n) / 2n would merge distinct populations.
 * Without a slope it is all that there is. */
static double floor_weight(const vx_choice *choice)
{
    double n = (double)choice->n;
    return choice->penalty.is_of_full_covariances && choice->slope.length > 0 ? 1 / n
                                                                              : log(n) / (2 * n);
}

vx_choice vx_choose_k(const vx_sweep *sweep, vx_penalty penalty, uint64_t n, bool paper)
{
    size_t n_models = 0;
    for (size_t k = sweep->k_min; k <= sweep->k_max; k++)
        sweep->models[n_models++] =
            (vx_slope_model){.k = k,
                             .penalty = penalty.unit * (double)k,
                             .contrast = vx_sweep_row_of(sweep, k)->contrast};
    vx_choice choice = {.k = sweep->k_min,
                        .k_min = sweep->k_min,
                        .k_max = sweep->k_max,
                        .decider = VX_BY_FLOOR,
                        .penalty = penalty,
                        .n = n,
                        .slope = vx_slope_estimate(sweep->models, n_models, sweep->work)};
    choice.weight = floor_weight(&choice);
    /* The paper has no floor: it follows the slope wherever that leads. */
    bool is_steeper = 2 * choice.slope.kappa > choice.weight && !slope_breaks_off(sweep, choice);
    if (choice.slope.length > 0 && (paper || is_steeper)) {
        choice.decider = VX_BY_SLOPE;
        choice.weight = 2 * choice.slope.kappa;
    }
    if (n_models == 1)
        choice.decider = VX_BY_REQUEST;
    minimise(sweep, &choice);
    return choice;
}

const char *vx_choice_reason(const vx_choice *choice)
{
    if (choice->decider == VX_BY_REQUEST)
        return "the only k in the range";
    if (choice->decider == VX_FROM_SWEEP)
        return "taken on request from an earlier sweep";
    if (choice->decider == VX_FROM_MODEL)
        return "that of the saved model";
    if (choice->decider == VX_BY_SLOPE)
        return choice->slope.kappa < 0 ? "the slope heuristic decided, on a negative slope"
                                       : "the slope heuristic decided: further clusters gain "
                                         "little, and at a steady rate";
    if (choice->slope.status == VX_SLOPE_TOO_FEW)
        return "the penalty floor decided: the slope heuristic needs ten values of k";
    if (choice->slope.status == VX_SLOPE_NO_PLATEAU)
        return "the penalty floor decided: the slope heuristic found no stable slope";
    return "the penalty floor decided: further clusters gain no more than they would on noise";
}

void vx_choice_warn(vx_context *ctx, const vx_choice *choice, bool paper)
{
    if (choice->decider != VX_BY_FLOOR && choice->decider != VX_BY_SLOPE)
        return;
    if (paper && choice->slope.status == VX_SLOPE_NEGATIVE)
        vx_warn(ctx,
                "the slope heuristic found a negative slope, so k = %zu is not to be trusted; "
                "the defaults avoid this",
                choice->k);
    else if (paper && choice->slope.status != VX_SLOPE_OK)
        vx_warn(ctx,
                "the slope heuristic %s, so k = %zu comes from the penalty log(n) / 2n instead",
                choice->slope.status == VX_SLOPE_TOO_FEW ? "needs ten values of k"
                                                         : "found no stable slope",
                choice->k);
    if (choice->k == choice->k_max && !choice->is_limited)
        vx_warn(ctx, "k = %zu is at the top edge of the range searched; a wider -k may find more",
                choice->k);
    else if (choice->k == choice->k_min && choice->k > 1)
        vx_warn(ctx,
                "k = %zu is at the bottom edge of the range searched; there may be fewer "
                "populations",
                choice->k);
}
