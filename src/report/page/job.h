/* What drawing a page starts from, and the names of its files. */
#ifndef VX_REPORT_PAGE_JOB_H
#define VX_REPORT_PAGE_JOB_H

#include "store/store.h"

#define VX_PAGE_FILE "report.html"
#define VX_PARTS_FILE "assembly-recordings.csv"
#define VX_SMOOTH_FILE "labels-smooth.mnc" /* which it shows, if it is there */

/* Whether the traces at every frame go into the page; if not, they do not change it. A value takes
 * a byte there, and a cell's scale or a frame's time some 8. voxclust-report(1) states the limit.
 */
static inline bool vx_page_has_room_for_frames(size_t n_cells, size_t n_frames)
{
    return n_cells > 0 && vx_mul(n_cells + 8, n_frames + 8) <= 8000000;
}

/* Writes one svg element. */
struct vx_report;
typedef vx_status (*vx_figure)(struct vx_report *report);

typedef struct {
    const vx_folder *results; /* holds all the other files */
    const vx_folder *out;  /* gets the page; smooth labels here stand in for those in `results` */
    const vx_store *store; /* the one that was labelled, or NULL to do without sample series */
    vx_figure (*find_figure)(const char *name); /* NULL for a name that is no figure's file */
    const vx_folder *traced; /* may hold the cells' traces at every frame; NULL if none does */
} vx_page_job;

#endif
