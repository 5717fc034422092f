/* The assemblies of several recordings of one protocol, each with the recordings that have it.
 * docs/pooling.md has the method. */
#ifndef VX_POOL_POOLED_H
#define VX_POOL_POOLED_H

#include "pool/clock.h"
#include "pool/joining.h"
#include "regressors/responses.h"

enum { VX_MOST_RECORDINGS = 256 };

/* All zeros needs no closing, but may have it. */
typedef struct {
    vx_arena arena;
    size_t n;
    vx_recording *recordings;
    uint64_t n_cells; /* in all */
    vx_clock clock;
    vx_trace_basis basis;
    vx_assembly_settings settings;
    vx_joined joined;
} vx_pooled;

/* Reads the models, and chooses the clock. Close it even on failure. */
vx_status vx_pooled_open(vx_context *ctx, const char *const *paths, size_t n, vx_pooled *pooled);

/* The least memory that the next function takes, with what it leaves. */
uint64_t vx_pooled_memory(const vx_pooled *pooled, const vx_regressors *regressors);

/* Holds the cells of one recording at a time. Tests the responses too, if there are regressors. */
vx_status vx_pooled_find(vx_pooled *pooled, const vx_assembly_settings *settings,
                         vx_stimulation *stimulation);

/* How many assemblies are in this many recordings or more. */
size_t vx_pooled_count(const vx_pooled *pooled, size_t least_recordings);

/* NULL if out of memory. */
json_t *vx_pooled_to_json(const vx_pooled *pooled);

void vx_pooled_close(vx_pooled *pooled);

#endif
