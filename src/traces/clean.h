/* From the regions' sums to each cell's light, without its holes and less its neuropil.
 *
 * Each voxel counts by how far it lies from its own mean, so those of a region that are present
 * stand for the whole. Where a cell lacks half its weight or more, its light is NaN. */
#ifndef VX_TRACES_CLEAN_H
#define VX_TRACES_CLEAN_H

#include "traces/regions.h"

/* The least memory that it takes. */
uint64_t vx_clean_memory(const vx_traces_job *job);

/* Leaves the light of cell i, less its mean, in the place of region i, and counts the values that
 * are NaN. Fails unless every region has the mean that the store gives it. */
vx_status vx_clean_sums(const vx_traces_job *job, const vx_regions *regions, vx_file file,
                        uint64_t *n_missing);

#endif
