/* report.html and the figures, described in voxclust-report(1). */
#ifndef VX_REPORT_PAGE_PAGE_H
#define VX_REPORT_PAGE_PAGE_H

#include "report/page/job.h"

/* The memory that vx_page_write takes, besides that of model.json as text and as Jansson's objects.
 * The first is for clusters, with NULL for no store, and the second for cells; a table's header has
 * no axes. */
uint64_t vx_page_memory(vx_context *ctx, const vx_store_header *header);
uint64_t vx_cell_page_memory(vx_context *ctx, const vx_store_header *header, size_t n_cells,
                             size_t k);
uint64_t vx_pool_page_memory(vx_context *ctx);

/* About what its files take on the disk. */
uint64_t vx_page_disk(const vx_store_header *header);
uint64_t vx_cell_page_disk(const vx_store_header *header, size_t n_cells);

/* Writes the page and each figure that it shows. Their bytes depend on nothing but those files. */
vx_status vx_page_write(vx_context *ctx, const vx_page_job *job);

#endif
