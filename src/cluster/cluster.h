/* Stage 2: from a store to a model, and a cluster for every fitted voxel. */
#ifndef VX_CLUSTER_CLUSTER_H
#define VX_CLUSTER_CLUSTER_H

#include "cluster/clustering.h"

typedef struct {
    const vx_store *store;
    const vx_folder *folder; /* for scratch files and the checkpoint; NULL to work in memory */
    uint64_t afterwards;     /* the memory that the caller will want beside the outcome */
} vx_cluster_job;

/* The least memory that vx_cluster_store takes on a store with this header, whatever it holds. */
uint64_t vx_cluster_memory(vx_context *ctx, const vx_store_header *header,
                           const vx_cluster_settings *settings, bool has_folder,
                           uint64_t afterwards);

/* The bytes of its scratch files for each voxel: at the most, and those that the result keeps. */
uint64_t vx_cluster_scratch(const vx_cluster_settings *settings, uint64_t *kept);

/* The most that the sweep takes on the disk, in scratch files and checkpoints. */
uint64_t vx_cluster_sweep_disk(const vx_cluster_settings *settings, size_t d);

/* Searches for a model, or takes settings->k_taken from the sweep of `from` if that is not NULL.
 * Close the model and the result even on failure. */
vx_status vx_cluster_store(const vx_cluster_job *job, const vx_cluster_settings *settings,
                           const vx_model *from, vx_model *model, vx_clustering *result);

#endif
