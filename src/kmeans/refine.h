/* Refining k-means centres that were found on a sample until they suit the whole store. */
#ifndef VX_KMEANS_REFINE_H
#define VX_KMEANS_REFINE_H

#include "io/checkpoint.h"
#include "kmeans/partition.h"
#include "kmeans/tclust.h"

typedef struct {
    vx_partition *partition;
    vx_points pool;  /* a random sample in random order */
    size_t n_sample; /* how many at its head the centres were found on */
    vx_tclust batches;
    float *moved; /* centres */
} vx_kmeans;

vx_kmeans vx_kmeans_new(vx_arena *arena, vx_partition *partition, vx_points pool, size_t n_sample);

/* From the centres `start`, takes steps on growing mini-batches, and then in full passes until the
 * centres stay put. The partition's centres must lie in the checkpoint's block. */
vx_status vx_kmeans_refine(vx_kmeans *work, const float *start, vx_checkpoint *checkpoint,
                           vx_convergence *outcome);

#endif
