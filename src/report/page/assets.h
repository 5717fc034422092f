/* The pages' HTML, CSS and JavaScript, which the build turns into strings.
 *
 * A page's script is several files in a row, as its template lists them: common.js first, and last
 * the one that starts it all. */
#ifndef VX_REPORT_PAGE_ASSETS_H
#define VX_REPORT_PAGE_ASSETS_H

extern const char vx_clusters_html[], vx_cells_html[], vx_pool_html[];

typedef struct {
    const char *name, *text;
} vx_asset;

/* Every one, by the name of its file. Ends with a row of NULL. */
extern const vx_asset vx_assets[];

#endif
