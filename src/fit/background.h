/* --mask auto: masking the dark voxels of a store whose chunks are all written.
 *
 * The means stay in the store, so doing it again finds the same cut. A run that is killed midway
 * therefore resumes like any other. */
#ifndef VX_FIT_BACKGROUND_H
#define VX_FIT_BACKGROUND_H

#include <string.h>

#include "store/store.h"

/* The seals count voxels that lack samples, so we must know which those are. Under --mask auto the
 * last bit of a voxel's noise tells. */
static inline float vx_noise_tagged(float noise, bool incomplete)
{
    uint32_t bits;
    memcpy(&bits, &noise, sizeof bits);
    bits = (bits & ~1U) | incomplete;
    memcpy(&noise, &bits, sizeof bits);
    return noise;
}

/* Rewrites the chunks that have dark voxels. Needs the store's seals, and leaves them stale. */
vx_status vx_background_mask(const vx_store *store);

#endif
