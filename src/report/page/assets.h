/* page.html, page.css and page.js, which the build turns into strings. */
#ifndef VX_REPORT_PAGE_ASSETS_H
#define VX_REPORT_PAGE_ASSETS_H

extern const char vx_page_html[], vx_page_css[], vx_page_js[];

#endif
