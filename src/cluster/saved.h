/* A model as an earlier run saved it. report/saved.h reads one. */
#ifndef VX_CLUSTER_SAVED_H
#define VX_CLUSTER_SAVED_H

#include "cluster/settings.h"
#include "io/json.h"

/* Clusters are in label order. */
typedef struct vx_saved {
    vx_arena arena;
    const char *path;
    json_t *json; /* the whole file */

    vx_cluster_settings settings;
    vx_basis_spec basis;
    uint32_t store_id, store_digest;

    double *origin, *deviations, scale; /* as in vx_metric */
    double floor;                       /* of dF/F */
    size_t k;
    double *centres, *coefficients; /* [k][d]: as points, and in intensity units */
    double *spreads;                /* as in vx_cluster */
    double *weights, *covariances;  /* of a mixture */

    /* Of every k from settings.k_min to k_max, once the sweep has been read. */
    double *contrasts, *squares;
    float *sweep;
} vx_saved;

#endif
