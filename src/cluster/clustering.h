/* The result of a clustering: what a model found in one store, cluster by cluster and voxel by
 * voxel. The report needs nothing else but the model. */
#ifndef VX_CLUSTER_CLUSTERING_H
#define VX_CLUSTER_CLUSTERING_H

#include "model/model.h"
#include "volume/image.h"

typedef struct {
    uint64_t n_voxels, n_kept;
    double level; /* the mean of its curve, or of its voxels if the fit removed their means */
} vx_cluster;

/* Clusters are in label order. All zeros needs no closing, but may have it. */
typedef struct {
    vx_arena arena;
    size_t k;
    vx_cluster *clusters;
    double *coefficients; /* [k][d], of the mean curves in intensity units */
    double *activity;     /* of the centres likewise; they differ if curves are normalised */

    /* [d][d], for a model with covariances: row j is what a unit step along coordinate j of a
     * point adds to its coefficients. */
    double *jacobian;

    /* All are 0 where a voxel has no such value. Only the root rank has them. */
    vx_image labels;
    vx_image distance;   /* in the metric's own units */
    vx_image confidence; /* of a mixture in the label */
} vx_clustering;

/* For the most clusters that the settings allow. */
vx_clustering vx_clustering_new(vx_arena arena, const vx_cluster_settings *settings, size_t d);

/* Adds lines on k, the reason for it, and the clusters' sizes. */
void vx_clustering_summarise(const vx_clustering *clustering, const vx_model *model);

void vx_clustering_close(vx_clustering *clustering);

#endif
