/* Links between the assemblies of different recordings. Each assembly is linked to its best match
 * in each later recording, if they correlate well enough and by more than chance. */
#ifndef VX_POOL_LINKS_H
#define VX_POOL_LINKS_H

#include "pool/recording.h"

/* Parts are numbered from 0 through all recordings in turn. */
typedef struct {
    uint32_t ends[2];
    float correlation;
    float p; /* adjusted for all pairs of assemblies, as a q-value is */
} vx_link;

typedef struct {
    size_t n;
    vx_link *links; /* the closest first */
} vx_links;

/* The least that finding them takes, with what stays in the arena. */
uint64_t vx_links_memory(vx_context *ctx, const vx_recording *recordings, size_t n, size_t d);

vx_status vx_links_find(vx_arena *arena, const vx_recording *recordings, size_t n,
                        const vx_trace_basis *basis, float correlation, vx_links *links);

#endif
