/* The pages' HTML, CSS and JavaScript, which the build turns into strings.
 *
 * A page's script is three files in a row: viewer.js, which loads the volumes and lays out the
 * panes; its own, which defines `paint` and `describe`; and controls.js, which starts it all. */
#ifndef VX_REPORT_PAGE_ASSETS_H
#define VX_REPORT_PAGE_ASSETS_H

extern const char vx_clusters_html[], vx_cells_html[];
extern const char vx_page_css[], vx_cells_css[];
extern const char vx_viewer_js[], vx_clusters_js[], vx_cells_js[], vx_controls_js[];

#endif
