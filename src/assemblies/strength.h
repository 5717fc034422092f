/* The strength of a group of cells: the statistic by which it is tested against chance. Among many
 * sparse cells a few always share one event, so the group's largest event is left out. */
#ifndef VX_ASSEMBLIES_STRENGTH_H
#define VX_ASSEMBLIES_STRENGTH_H

#include <stddef.h>

/* A group's witnesses are the members that speak for it: the brightest, of which no two are
 * neighbours. */
enum { VX_LEAST_WITNESSES = 3, VX_MOST_WITNESSES = 128 };

/* Traces here are centred, of length 1, and have d values, as `work` does. */
float vx_strength(const float *const *traces, size_t n, size_t d, float *work);

/* The correlation of a trace of any length with a pattern, once the event that adds most to it is
 * left out. The pattern is overwritten. */
float vx_correlation_beyond_event(const float *trace, float *pattern, size_t d);

#endif
