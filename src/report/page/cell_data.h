/* All that the page of cells gives its script: the map, the tables as JSON, and the raster. */
#ifndef VX_REPORT_PAGE_CELL_DATA_H
#define VX_REPORT_PAGE_CELL_DATA_H

#include "report/page/figures.h"
#include "report/page/packer.h"

/* It must come last in the page but for the script, since the raster takes the room that is left.
 */
vx_status vx_cell_data_write(vx_report *report, vx_packer *packer);

/* Whether the page can show traces at every frame, be they in it or in a file that it opens. */
bool vx_is_measurable(const vx_report *report);

#endif
