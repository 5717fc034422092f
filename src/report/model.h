/* model.json and the arrays beside it, described in voxclust-results(5). */
#ifndef VX_REPORT_MODEL_H
#define VX_REPORT_MODEL_H

#include "cluster/cluster.h"

#define VX_MODEL_FILE "model.json"
#define VX_SWEEP_FILE "sweep.npy"
#define VX_MODEL_FORMAT "voxclust-model"

enum { VX_MODEL_VERSION = 1 };

/* What writing or reading takes, for the most clusters that the settings allow. */
uint64_t vx_model_memory(const vx_cluster_settings *settings, const vx_basis_spec *basis);

/* The bytes in the files, or more. */
uint64_t vx_model_disk(const vx_cluster_settings *settings, const vx_basis_spec *basis);

vx_status vx_model_write(const vx_clustering *clustering, const vx_folder *folder);

#endif
