/* report.html and the figures, described in voxclust-report(1). */
#ifndef VX_REPORT_PAGE_PAGE_H
#define VX_REPORT_PAGE_PAGE_H

#include "store/store.h"

#define VX_PAGE_FILE "report.html"

/* Every file that vx_page_write may make. */
#define VX_PAGE_FILES                                                                              \
    VX_PAGE_FILE, "figure-activity.svg", "figure-curves.svg", "figure-labels.svg",                 \
        "figure-mean.svg", "figure-regressors.svg", "figure-selection.svg", "figure-series.svg"

/* The memory that vx_page_write takes, besides that of model.json as text and as Jansson's objects.
 * `header` is NULL for no store. */
uint64_t vx_page_memory(vx_context *ctx, const vx_store_header *header);

/* About what its files take on the disk. */
uint64_t vx_page_disk(const vx_store_header *header);

/* Writes them into a folder that holds all the other results; each appears whole or not at all.
 * `store` is the one that was labelled, with its seals read, or NULL to do without sample series.
 * The bytes depend on nothing but those files. */
vx_status vx_page_write(vx_context *ctx, const vx_folder *folder, const vx_store *store);

#endif
