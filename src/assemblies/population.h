/* The cells that may join an assembly, made ready to be correlated.
 *
 * Each trace is centred and scaled to length 1, so a dot product is a correlation. Noise lowers
 * that by the product of the two cells' fidelities, and dividing by them corrects it. */
#ifndef VX_ASSEMBLIES_POPULATION_H
#define VX_ASSEMBLIES_POPULATION_H

#include "cells/cells.h"

typedef struct {
    uint32_t cell;              /* its number among all cells, from 0 */
    float length;               /* of its trace, in units of noise */
    float fidelity;             /* the correlation of its trace with its signal alone */
    float place[VX_SPACE_AXES]; /* in radii of a cell */
} vx_unit;

/* The units with the most signal come first. */
typedef struct {
    const vx_cells *cells;
    size_t n;
    vx_unit *units;
    size_t n_live;       /* the dimensions of the basis that no gap has emptied */
    uint32_t *live;      /* and which they are */
    float *shared;       /* [n_live]: the signal that all cells share, of length 1, or zeros */
    float reach, huddle; /* squared distances; 0 for cells without places */

    /* The stretch of time that is in view. */
    size_t d, stride;
    float rank;    /* the dimensions of noise in it */
    float *traces; /* [n][stride] */
} vx_population;

/* Takes the memory for n cells with d values each. */
vx_population vx_population_new(vx_arena *arena, size_t n, size_t d);

/* Leaves out artefacts and empty traces, and puts the whole recording in view. */
vx_status vx_population_enrol(vx_context *ctx, vx_population *population, const vx_cells *cells);

/* A copy of n of its units as they are in view: unit i is the population's i * population->n / n.
 */
vx_population vx_population_sample(vx_arena *arena, const vx_population *population, size_t n);

/* Puts the live dimensions from `begin` to `end` - 1 in view, less the shared signal. */
vx_status vx_population_view(vx_context *ctx, vx_population *population, size_t begin, size_t end);

static inline const float *vx_unit_trace(const vx_population *population, size_t i)
{
    return population->traces + i * population->stride;
}

static inline float vx_squared_distance(const vx_population *population, size_t i, size_t j)
{
    const float *a = population->units[i].place, *b = population->units[j].place;
    float z = a[0] - b[0], y = a[1] - b[1], x = a[2] - b[2];
    return z * z + y * y + x * x;
}

/* Neighbours share light, so their correlation is no evidence. A cell is its own neighbour. */
static inline bool vx_are_neighbours(const vx_population *population, size_t i, size_t j)
{
    return i == j || vx_squared_distance(population, i, j) < population->reach;
}

/* Whether these units lie so close together that one bright cell could light them all. */
bool vx_are_huddled(const vx_population *population, const uint32_t *units, size_t n);

#endif
