#include "search/slope.h"

#include <math.h>
#include <stdlib.h>

#include "base/select.h"

#define MAD_OF_NORMAL 0.6745
#define BISQUARE_WIDTH 4.685
#define CONVERGED 1e-4

const char *const vx_slope_status_names[] = {"ok", "negative_slope", "no_plateau", "too_few_models",
                                             NULL};

enum { MAX_REWEIGHTINGS = 20, PLATEAU_PERCENT = 15 };

typedef struct {
    double intercept, slope;
} line;

static double residual(const vx_slope_model *model, line fit)
{
    return -model->contrast - fit.intercept - fit.slope * model->penalty;
}

static line weighted_line(const vx_slope_model *models, size_t n, const double *weights)
{
    double total = 0, x = 0, y = 0, xx = 0, xy = 0;
    for (size_t i = 0; i < n; i++) {
        total += weights[i];
        x += weights[i] * models[i].penalty;
        y -= weights[i] * models[i].contrast;
    }
    x /= total;
    y /= total;
    for (size_t i = 0; i < n; i++) {
        xx += weights[i] * (models[i].penalty - x) * (models[i].penalty - x);
        xy += weights[i] * (models[i].penalty - x) * (-models[i].contrast - y);
    }
    double slope = xx > 0 ? xy / xx : 0;
    return (line){y - slope * x, slope};
}

/* Tukey's bisquare, by reweighting from least squares. */
static double robust_slope(const vx_slope_model *models, size_t n, double *work)
{
    double *weights = work, *sizes = work + n;
    for (size_t i = 0; i < n; i++)
        weights[i] = 1;
    line fit = weighted_line(models, n, weights);
    for (int round = 0; round < MAX_REWEIGHTINGS && n > 2; round++) {
        for (size_t i = 0; i < n; i++)
            sizes[i] = fabs(residual(&models[i], fit));
        double scale = vx_median(sizes, n) / MAD_OF_NORMAL, moved = 0, before = 0;
        if (scale == 0)
            break;
        for (size_t i = 0; i < n; i++) {
            double u = fmin(1, fabs(residual(&models[i], fit)) / (BISQUARE_WIDTH * scale));
            weights[i] = (1 - u * u) * (1 - u * u);
        }
        line last = fit;
        fit = weighted_line(models, n, weights);
        for (size_t i = 0; i < n; i++) {
            moved += pow(residual(&models[i], fit) - residual(&models[i], last), 2);
            before += pow(residual(&models[i], last), 2);
        }
        if (moved <= CONVERGED * CONVERGED * before)
            break;
    }
    return fit.slope;
}

static size_t pick(const vx_slope_model *models, size_t n, double kappa)
{
    const vx_slope_model *best = models;
    for (const vx_slope_model *m = models; m < models + n; m++)
        if (m->contrast + 2 * kappa * m->penalty < best->contrast + 2 * kappa * best->penalty)
            best = m;
    return best->k;
}

static int compare_models(const void *first, const void *second)
{
    const vx_slope_model *a = first, *b = second;
    if (a->penalty != b->penalty)
        return a->penalty < b->penalty ? -1 : 1;
    return (a->contrast > b->contrast) - (a->contrast < b->contrast);
}

vx_slope vx_slope_estimate(vx_slope_model *models, size_t n, double *work)
{
    vx_slope result = {.status = VX_SLOPE_TOO_FEW};
    qsort(models, n, sizeof *models, compare_models);
    for (size_t i = 0; i < n; i++)
        if (i == 0 || models[i].penalty != models[i - 1].penalty)
            models[result.n_models++] = models[i];
    n = result.n_models;
    if (n < VX_SLOPE_MIN_MODELS)
        return result;

    size_t n_positions = n - 1;
    for (size_t p = 0; p < n_positions; p++) {
        models[p].kappa = robust_slope(models + p, n - p, work);
        models[p].pick = pick(models, n, models[p].kappa);
    }
    result.status = VX_SLOPE_NO_PLATEAU;
    for (size_t start = 0, end; start < n_positions; start = end) {
        for (end = start; end < n_positions && models[end].pick == models[start].pick;)
            end++;
        if (100 * (end - start) < PLATEAU_PERCENT * n_positions)
            continue;
        double kappa = models[start + (end - start) / 2].kappa;
        result = (vx_slope){kappa < 0 ? VX_SLOPE_NEGATIVE : VX_SLOPE_OK,
                            n,
                            models[start].pick,
                            kappa,
                            start,
                            end - start};
    }
    return result;
}
