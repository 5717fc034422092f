/* Stage 2: from a store to a model, and a cluster for every fitted voxel. */
#ifndef VX_CLUSTER_CLUSTER_H
#define VX_CLUSTER_CLUSTER_H

#include "cluster/refine.h"
#include "cluster/search.h"

/* One cluster, in the metric's own units. */
typedef struct {
    size_t index; /* among the centres and in the ledger */
    double level; /* the mean of its curve, or of its voxels if the fit removed their means */
    uint64_t n_voxels, n_kept;
    double spread; /* the root mean square distance of its kept voxels */
} vx_cluster;

/* It points into itself, so it must not move. */
typedef struct {
    vx_context *ctx;
    vx_arena arena;
    const vx_store *store;
    vx_cluster_settings settings; /* with k_max lowered to what the data allow */
    vx_plan plan;
    vx_metric metric;
    vx_blocks blocks;
    vx_ledger ledger;
    vx_points pool; /* a random sample; the search uses its head */
    vx_search search;
    vx_checkpoint checkpoint;
    vx_tclust batches;
    double *tally;
    float *moved;

    /* The results. */
    vx_sweep sweep;
    vx_choice choice;
    size_t k, n_passes;
    bool settled;
    const float *centres; /* as points, [k][d] */
    vx_cluster *clusters; /* in label order */
    double *coefficients; /* of the centres, in label order */
    uint16_t *labels;     /* by index, from 1 */
} vx_clustering;

/* The least memory that clustering a store with this header takes, whatever its contents. */
uint64_t vx_clustering_memory(vx_context *ctx, const vx_store_header *header,
                              const vx_cluster_settings *settings);

/* Keeps its scratch file and its checkpoint in `folder`, and leaves `spare` bytes of the budget
 * for writing the results. Close it even on failure. */
vx_status vx_clustering_run(const vx_store *store, const vx_cluster_settings *settings,
                            const vx_folder *folder, uint64_t spare, vx_clustering *clustering);

void vx_clustering_close(vx_clustering *clustering);

#endif
