/* The volumes inside a page, for its viewer. One that does not fit its share of the page is thinned
 * until it does. */
#ifndef VX_REPORT_PAGE_LAYERS_H
#define VX_REPORT_PAGE_LAYERS_H

#include "report/page/figures.h"
#include "report/page/packer.h"

/* The element "scene", with the axes, the colours and the sizes. */
void vx_scene_write(vx_report *report);

/* The element "layer-NAME", of at most `limit` bytes before base64. It holds each voxel's code. */
vx_status vx_layer_write(vx_report *report, vx_packer *packer, const char *name, vx_map *map,
                         uint64_t limit);

/* The same for the map of cells, as runs along its rows. A run is three counts: the voxels since
 * the last run, its own, and the step from that run's cell in the roster, doubled and with its sign
 * in the lowest bit. */
vx_status vx_layer_write_runs(vx_report *report, vx_packer *packer, uint64_t limit);

#endif
