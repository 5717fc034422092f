/* From the strongest core of each set of shifted traces to a family-wise p-value. */
#ifndef VX_ASSEMBLIES_CHANCE_H
#define VX_ASSEMBLIES_CHANCE_H

#include <stddef.h>

enum { VX_MOST_SHIFTS = 199 };

/* An assembly is kept if its p-value is at most this. */
#define VX_SIGNIFICANCE 0.01

typedef struct {
    size_t n_shifts;
    double n_blocks; /* the real search had this many times the seeds of a shifted set */
    double strongest[VX_MOST_SHIFTS]; /* rising */
} vx_chance;

/* The chance that a search of shifted traces, as large as the real one, finds a core as strong. */
double vx_chance_p(const vx_chance *chance, double strength);

#endif
