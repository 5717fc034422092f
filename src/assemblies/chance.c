#include "assemblies/chance.h"

#include <math.h>

enum { TAIL = 20 }; /* the strongest sets, to which a tail is fitted */

/* Real traces are never quite as independent as shifted ones: faint light reaches far, and all are
 * cut off at the same two ends. Where chance gives next to nothing, that would decide. */
#define MARGIN 0.3

/* No fitted tail can be trusted further. */
#define LEAST_P 1e-6

/* The excesses over the foot of the tail are taken to be exponential, as those of a log-likelihood
 * ratio are. Their rate is not known exactly, and averaging over it gives Lomax's distribution. */
static double beyond_foot(const vx_chance *chance, double strength)
{
    const double *tail = chance->strongest + chance->n_shifts - TAIL;
    double foot = tail[-1], excess = MARGIN; /* so that a tail of zeros still has a width */
    for (size_t i = 0; i < TAIL; i++)
        excess += tail[i] - foot;
    return pow(1 + (strength - foot) / excess, -TAIL);
}

double vx_chance_p(const vx_chance *chance, double strength)
{
    strength -= MARGIN;
    size_t n = chance->n_shifts, n_as_strong = 0;
    while (n_as_strong < n && chance->strongest[n - 1 - n_as_strong] >= strength)
        n_as_strong++;
    double p = (double)(n_as_strong + 1) / (double)(n + 1);
    if (chance->n_blocks <= 1) /* each set was searched in full, so counting is exact */
        return p;
    if (n_as_strong <= TAIL)
        p = (TAIL + 1) / (double)(n + 1) * beyond_foot(chance, strength);
    return fmax(1 - pow(1 - p, chance->n_blocks), LEAST_P);
}
