/* Handing a clustering to the report, and what that will take. */
#ifndef VX_REPORT_CLUSTERS_H
#define VX_REPORT_CLUSTERS_H

#include "report/results.h"

/* The memory that writing takes, beside the model and the clustering. */
uint64_t vx_clusters_memory(vx_context *ctx, const vx_store_header *header,
                            const vx_cluster_settings *settings);

/* The most that the clustering and its files take on the disk at one time. */
uint64_t vx_clusters_disk(const vx_store_header *header, const vx_cluster_settings *settings);

/* Writes every file into the staging folder, and adds the clustering to the summary. */
vx_status vx_clusters_write(vx_results *results, const vx_store *store, const vx_model *model,
                            const vx_clustering *clustering, const vx_regressors *regressors);

#endif
