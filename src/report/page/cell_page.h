/* The page of cells and their assemblies: what cells.html needs, and where that comes from. */
#ifndef VX_REPORT_PAGE_CELL_PAGE_H
#define VX_REPORT_PAGE_CELL_PAGE_H

#include "report/page/template.h"

/* What the memory of a page of cells depends on. */
typedef struct {
    size_t n_cells, k, n_frames, d;
    uint64_t n_voxels; /* 0 for a table */
} vx_cell_page_size;

/* Beside that of any page. */
uint64_t vx_cell_page_own_memory(vx_context *ctx, vx_cell_page_size size);

extern const vx_template vx_cell_page;

#endif
