/* The folder of results, whose files appear together or not at all. */
#ifndef VX_REPORT_RESULTS_H
#define VX_REPORT_RESULTS_H

#include "cluster/cluster.h"
#include "cluster/field.h"
#include "report/regressors.h"

typedef struct {
    vx_context *ctx;
    vx_folder home;
    vx_folder stage; /* where the new files are built */
} vx_results;

/* Claims the folder. Fails if it holds results, unless `clobber`. Close it even then. */
vx_status vx_results_open(vx_context *ctx, const char *path, bool clobber, vx_results *results);

/* The memory that vx_results_write takes, and the disk that it and the clustering take. */
uint64_t vx_results_memory(vx_context *ctx, const vx_store_header *header,
                           const vx_cluster_settings *settings);
uint64_t vx_results_disk(const vx_store_header *header, const vx_cluster_settings *settings);

/* Writes every file into the stage. */
vx_status vx_results_write(vx_results *results, vx_clustering *clustering,
                           const vx_regressors *regressors);

/* Moves them into place, and any older results out. */
vx_status vx_results_commit(vx_results *results);

/* Claims a folder of finished results, to add smooth labels to it. Fails if it has some, unless
 * `clobber`. Close it even then. */
vx_status vx_results_reopen(vx_context *ctx, const char *path, bool clobber, vx_results *results);

/* Refuses a folder of results as the place for a store. */
vx_status vx_results_require_none(vx_context *ctx, const char *store);

/* Writes the field's labels, and the page again. */
vx_status vx_results_add_smooth(vx_results *results, const vx_field *field);

void vx_results_close(vx_results *results);

/* Adds lines on k, the reason for it, and the clusters. */
void vx_results_summarise(const vx_clustering *clustering);

#endif
