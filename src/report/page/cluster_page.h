/* The page of a clustering: what clusters.html needs, and where that comes from. */
#ifndef VX_REPORT_PAGE_CLUSTER_PAGE_H
#define VX_REPORT_PAGE_CLUSTER_PAGE_H

#include "report/page/template.h"

extern const vx_template vx_cluster_page;

#endif
