/* Stage 2: from a store to a model, and a cluster for every fitted voxel. */
#ifndef VX_CLUSTER_CLUSTER_H
#define VX_CLUSTER_CLUSTER_H

#include "cluster/em.h"
#include "cluster/normalise.h"
#include "cluster/saved.h"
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
    const vx_saved *model;        /* if not NULL, it is applied, and nothing is searched */
    vx_plan plan;
    vx_normaliser normaliser;
    vx_metric metric;
    vx_blocks blocks;
    vx_ledger ledger;
    vx_points pool; /* a random sample; the search uses its head */
    vx_search search;
    vx_checkpoint checkpoint;
    vx_tclust batches;
    vx_em em;
    double *tally;
    float *moved;

    /* The results. */
    vx_sweep sweep;
    vx_choice choice;
    size_t k, n_passes;
    bool settled;
    double pass_seconds;  /* of a mixture's last EM step */
    float *centres;       /* as points, [k][d] */
    vx_cluster *clusters; /* in label order */
    double *coefficients; /* of the mean curves in intensity units, in label order */
    double *activity;     /* of the centres likewise; they differ if curves are normalised */
    uint16_t *labels;     /* by index, from 1 */
} vx_clustering;

/* The least memory that clustering a store with this header takes, whatever its contents. */
uint64_t vx_clustering_memory(vx_context *ctx, const vx_store_header *header,
                              const vx_cluster_settings *settings);

/* Keeps its scratch file and its checkpoint in `folder`, and leaves `spare` bytes of the budget
 * for writing the results. Close it even on failure. */
vx_status vx_clustering_run(const vx_store *store, const vx_cluster_settings *settings,
                            const vx_folder *folder, uint64_t spare, vx_clustering *clustering);

/* Gets ready to apply a saved model, whose basis must match the store's. Blocks are cached only if
 * `caches`. Close it even on failure. */
vx_status vx_clustering_restore(const vx_store *store, const vx_saved *model, uint64_t spare,
                                bool caches, vx_clustering *clustering);

/* Then labels every voxel, which leaves what vx_clustering_run does but for the sweep. */
vx_status vx_clustering_assign(vx_clustering *clustering, const vx_folder *folder);

void vx_clustering_close(vx_clustering *clustering);

#endif
