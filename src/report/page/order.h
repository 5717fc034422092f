/* Sorting the raster so that like activity lies together, much as Rastermap does.
 *
 * The cells are put in groups: each assembly is one, and k-means makes others of the rest. The
 * groups are joined into one path, the most alike first and by their most alike ends. Within its
 * group a cell lies towards the neighbour that it is more like. Flat traces and artefacts come
 * last. */
#ifndef VX_REPORT_PAGE_ORDER_H
#define VX_REPORT_PAGE_ORDER_H

#include "report/page/raster.h"

uint64_t vx_order_memory(vx_context *ctx, const vx_raster *raster, size_t k);

/* Fills raster->order, for cells in k assemblies. */
vx_status vx_order_cells(vx_context *ctx, const vx_roster *roster, size_t k, vx_raster *raster);

#endif
