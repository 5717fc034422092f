/* The CSV files of a clustering. */
#ifndef VX_REPORT_TABLES_H
#define VX_REPORT_TABLES_H

#include "cluster/cluster.h"

/* Writes curves.csv, clusters.csv and, where they apply, selection.csv and activity.csv. */
vx_status vx_tables_write(const vx_clustering *clustering, const vx_folder *folder);

#endif
