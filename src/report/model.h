/* model.json, described in voxclust-results(5). */
#ifndef VX_REPORT_MODEL_H
#define VX_REPORT_MODEL_H

#include "cluster/cluster.h"

#define VX_MODEL_FILE "model.json"

enum { VX_MODEL_VERSION = 1 };

/* What Jansson takes to hold the model of k clusters. */
uint64_t vx_model_memory(size_t k, size_t d);

vx_status vx_model_write(const vx_clustering *clustering, const vx_folder *folder);

#endif
