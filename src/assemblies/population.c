#include "assemblies/population.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/select.h"

/* In radii. Light is shared within the reach, and so two cells on either side of a third may share
 * its light across a huddle. In a small field that would leave no evidence, so there both shrink,
 * at most until only cells that touch are neighbours. */
#define REACH 3.0
#define HUDDLE 5.0
#define TOUCHING 2.2

/* The signal in a faint trace is too uncertain to divide by. */
#define LEAST_FIDELITY 0.5F

enum { SAMPLED_PAIRS = 1024, POLL_EVERY = 4096 };

vx_population vx_population_new(vx_arena *arena, size_t n, size_t d)
{
    vx_population population = {.stride = vx_round_up(d, VX_TRACE_ALIGNMENT)};
    population.units = VX_NEW(arena, vx_unit, n);
    population.live = VX_NEW(arena, uint32_t, d);
    population.shared = VX_NEW(arena, float, d);
    population.traces = VX_NEW(arena, float, vx_mul(n, population.stride));
    return population;
}

static int brightest_first(const void *left, const void *right)
{
    const vx_unit *a = left, *b = right;
    if (a->length != b->length)
        return a->length > b->length ? -1 : 1;
    return a->cell < b->cell ? -1 : 1;
}

static void place_units(vx_population *population)
{
    const vx_cells *cells = population->cells;
    for (vx_unit *unit = population->units; unit < population->units + population->n; unit++) {
        for (size_t a = 0; a < VX_SPACE_AXES; a++) {
            float radius = (float)cells->calibration.diameter[a] / 2;
            unit->place[a] = radius > 0 ? cells->cells[unit->cell].centre[a] / radius : 0;
        }
    }
}

static void choose_reach(vx_population *population)
{
    vx_random random = vx_random_new(0, 0);
    size_t n = population->n;
    double squares[SAMPLED_PAIRS];
    for (size_t pair = 0; pair < SAMPLED_PAIRS; pair++) {
        size_t i = vx_random_below(&random, n), j = (i + 1 + vx_random_below(&random, n - 1)) % n;
        squares[pair] = vx_squared_distance(population, i, j);
    }
    population->huddle = (float)fmin(vx_median(squares, SAMPLED_PAIRS), HUDDLE * HUDDLE);
    population->reach =
        (float)fmax(fmin(squares[SAMPLED_PAIRS / 4], REACH * REACH), TOUCHING * TOUCHING);
}

bool vx_are_huddled(const vx_population *population, const uint32_t *units, size_t n)
{
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++)
            if (vx_squared_distance(population, units[i], units[j]) >= population->huddle)
                return false;
    return true;
}

vx_status vx_population_enrol(vx_context *ctx, vx_population *population, const vx_cells *cells)
{
    population->cells = cells;
    population->n_live = vx_trace_live(&cells->basis, population->live);
    for (size_t i = 0; i < cells->n; i++) {
        float length = cblas_snrm2((int)cells->basis.d, vx_cell_trace(cells, i), 1);
        if (cells->cells[i].kind != VX_ARTEFACT && length >= 1 && isfinite(length))
            population->units[population->n++] = (vx_unit){.cell = (uint32_t)i, .length = length};
    }
    qsort(population->units, population->n, sizeof(vx_unit), brightest_first);
    if (cells->has_places && population->n > 1) {
        place_units(population);
        choose_reach(population);
    }
    return vx_population_view(ctx, population, 0, population->n_live);
}

vx_population vx_population_sample(vx_arena *arena, const vx_population *population, size_t n)
{
    vx_population sample = *population;
    sample.n = n;
    sample.units = VX_NEW(arena, vx_unit, n);
    sample.traces = VX_NEW(arena, float, n *sample.stride);
    for (size_t i = 0; sample.traces && i < n; i++) {
        size_t unit = i * population->n / n;
        sample.units[i] = population->units[unit];
        memcpy(sample.traces + i * sample.stride, vx_unit_trace(population, unit),
               sample.stride * sizeof(float));
    }
    return sample;
}

static void view_unit(vx_population *population, size_t i, size_t begin)
{
    vx_unit *unit = &population->units[i];
    const float *whole = vx_cell_trace(population->cells, unit->cell);
    float *trace = population->traces + i * population->stride;
    size_t d = population->d;
    double loading = 0, sum = 0, squares = 0;
    for (size_t j = 0; j < population->n_live; j++)
        loading += (double)whole[population->live[j]] * population->shared[j];
    memset(trace, 0, population->stride * sizeof *trace);
    for (size_t j = 0; j < d; j++) {
        trace[j] =
            whole[population->live[begin + j]] - (float)loading * population->shared[begin + j];
        sum += trace[j];
    }
    for (size_t j = 0; j < d; j++) {
        trace[j] -= (float)(sum / (double)d);
        squares += (double)trace[j] * trace[j];
    }
    unit->length = (float)sqrt(squares);
    unit->fidelity = LEAST_FIDELITY;
    if (squares > population->rank)
        unit->fidelity = fmaxf((float)sqrt(1 - population->rank / squares), LEAST_FIDELITY);
    cblas_sscal((int)d, unit->length > 1e-3F ? 1 / unit->length : 0, trace, 1);
}

vx_status vx_population_view(vx_context *ctx, vx_population *population, size_t begin, size_t end)
{
    population->d = end - begin;
    population->rank =
        (float)(population->cells->basis.rank * population->d) / (float)population->n_live;
    for (size_t i = 0; i < population->n; i++) {
        if (i % POLL_EVERY == 0)
            VX_TRY(vx_poll(ctx));
        view_unit(population, i, begin);
    }
    return VOXCLUST_OK;
}
