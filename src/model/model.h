/* The model of a clustering: all that model.json and sweep.npy save. It is enough to give the same
 * voxels the same labels again, to the last bit. */
#ifndef VX_MODEL_MODEL_H
#define VX_MODEL_MODEL_H

#include "model/settings.h"
#include "search/choice.h"

#define VX_SWEEP_FILE "sweep.npy"

typedef struct {
    double *weights, *covariances; /* as in vx_mixture; NULL unless the model is one */
    double n_parameters;
    double log_likelihood; /* of the kept voxels of the store that was labelled */
    uint64_t n_kept;
} vx_model_mixture;

/* Clusters are in label order. All zeros needs no closing, but may have it. */
typedef struct {
    vx_arena arena;
    const char *path; /* of the file, if it was read from one */

    vx_cluster_settings settings;
    vx_basis_spec basis;
    vx_space space;

    size_t k;
    double *centres, *coefficients; /* [k][d]: as points, and in intensity units */
    vx_model_mixture mixture;

    /* How it was found. */
    vx_sweep sweep; /* has no rows after assign, nor until it has been read */
    vx_choice choice;
    vx_convergence convergence;

    /* Of the store that it has labelled last. */
    uint32_t store_id, store_digest; /* only as read from a file */
    double *spreads; /* each cluster's root mean square distance, over its kept voxels */
} vx_model;

/* Takes the arrays of a model whose settings and basis are set, for up to k_max clusters. */
void vx_model_allocate(vx_model *model);

/* Its settings, with the range of k narrowed to its own k. */
vx_cluster_settings vx_model_fixed_settings(const vx_model *model);

/* Fails unless the store's coefficients mean what the model's do. */
vx_status vx_model_require_basis(const vx_model *model, const vx_store *store);

/* Fails unless this is the very store that the model's results describe. */
vx_status vx_model_require_store(const vx_model *model, const vx_store *store);

void vx_model_close(vx_model *model);

#endif
