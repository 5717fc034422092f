/* The page of pooled recordings. */
#ifndef VX_REPORT_PAGE_POOL_PAGE_H
#define VX_REPORT_PAGE_POOL_PAGE_H

#include "report/page/template.h"

extern const vx_template vx_pool_page;

#endif
