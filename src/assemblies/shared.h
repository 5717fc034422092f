/* Taking out a signal that all cells share, such as neuropil, breathing or a flickering lamp. Left
 * in, it would join every cell to every other. */
#ifndef VX_ASSEMBLIES_SHARED_H
#define VX_ASSEMBLIES_SHARED_H

#include "assemblies/population.h"

enum { VX_SHARED_SAMPLE = 2048 };

/* Sets the population's shared signal if there is one, and gives its share of the median cell's
 * variance, or 0. The whole recording must be in view. `work` holds VX_SHARED_SAMPLE values. */
vx_status vx_remove_shared_signal(vx_context *ctx, vx_population *population, double *work,
                                  double *common);

#endif
