/* The volumes inside the page, for its viewer: deflated, then in base64. */
#ifndef VX_REPORT_PAGE_LAYERS_H
#define VX_REPORT_PAGE_LAYERS_H

#include "report/page/figures.h"

uint64_t vx_layers_memory(vx_context *ctx);

/* Writes the script elements that viewer.js reads: the scene, and a layer for each map. */
vx_status vx_layers_write(vx_report *report);

#endif
