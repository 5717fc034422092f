/* The page of cells and their assemblies: what cells.html needs, and where that comes from. */
#ifndef VX_REPORT_PAGE_CELL_PAGE_H
#define VX_REPORT_PAGE_CELL_PAGE_H

#include "report/page/template.h"

extern const vx_template vx_cell_page;

#endif
