/* From links to pooled assemblies. The closest links come first, and each joins two groups if no
 * recording is in both, and if their parts correlate well enough on average. */
#ifndef VX_POOL_JOINING_H
#define VX_POOL_JOINING_H

#include "pool/links.h"

typedef struct {
    size_t n_recordings;
    double agreement; /* the mean correlation between them; NaN for one */
    struct vx_part_place {
        uint32_t recording, part; /* from 0 */
    } * parts;                    /* [n_recordings], by rising recording */
} vx_sharing;

/* Those in the most recordings come first, and then the largest. */
typedef struct {
    /* They have no labels: each recording's parts say where its cells are. Their p is that of the
     * weakest link that joined them, and NaN for one that is in one recording alone. */
    vx_assemblies assemblies;
    vx_sharing *sharing; /* of each */
} vx_joined;

/* What joining takes, with its result. */
uint64_t vx_joining_memory(vx_context *ctx, const vx_recording *recordings, size_t n,
                           size_t stride);

/* Numbers the recordings' parts too. Close the assemblies even on failure. */
vx_status vx_join_parts(vx_context *ctx, const vx_recording *recordings, size_t n,
                        const vx_links *links, size_t stride, float correlation, vx_joined *joined);

#endif
