/* The traces of the roster's cells, cut down to what a page can hold: the frames are averaged in
 * bins, and each trace becomes bytes that span its range. */
#ifndef VX_REPORT_PAGE_RASTER_H
#define VX_REPORT_PAGE_RASTER_H

#include "report/page/roster.h"

typedef struct {
    size_t n_cells, n_bins;
    double *times;        /* of each bin */
    unsigned char *codes; /* [n_cells][n_bins] */
    struct vx_raster_row {
        float low, high;       /* the values of codes 0 and 255 */
        float mean, deviation; /* of the codes */
    } * rows;
    uint32_t *order; /* the cells, from the top; see order.h */
} vx_raster;

/* For curves of d functions. */
void vx_raster_allocate(vx_arena *arena, const vx_roster *roster, size_t d, vx_raster *raster);

/* Fills all but the order. */
vx_status vx_raster_read(vx_context *ctx, vx_file traces, const vx_roster *roster,
                         vx_raster *raster);

/* Bin b of n holds the frames from this one up to that of bin b + 1. */
static inline size_t vx_bin_start(size_t b, size_t n_bins, size_t n_frames)
{
    return b * n_frames / n_bins;
}

/* The middle of each of n bins. */
void vx_bin_times(const vx_roster *roster, size_t n_bins, double *times);

#endif
