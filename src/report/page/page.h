/* report.html and the figures, described in voxclust-report(1). */
#ifndef VX_REPORT_PAGE_PAGE_H
#define VX_REPORT_PAGE_PAGE_H

#include "store/store.h"

#define VX_PAGE_FILE "report.html"
#define VX_SMOOTH_FILE "labels-smooth.mnc" /* which it shows, if it is there */

/* The memory that vx_page_write takes, besides that of model.json as text and as Jansson's objects.
 * `header` is NULL for no store. */
uint64_t vx_page_memory(vx_context *ctx, const vx_store_header *header);

/* About what its files take on the disk. */
uint64_t vx_page_disk(const vx_store_header *header);

/* Writes one svg element. */
struct vx_report;
typedef vx_status (*vx_figure)(struct vx_report *report);

typedef struct {
    const vx_folder *results; /* holds all the other files */
    const vx_folder *out;  /* gets the page; smooth labels here stand in for those in `results` */
    const vx_store *store; /* the one that was labelled, or NULL to do without sample series */
    vx_figure (*find_figure)(const char *name); /* NULL for a name that is no figure's file */
} vx_page_job;

/* Writes the page and each figure that it shows. Their bytes depend on nothing but those files. */
vx_status vx_page_write(vx_context *ctx, const vx_page_job *job);

#endif
