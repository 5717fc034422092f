/* The CSV tables of the results as NWB's DynamicTables, with every column that they have. */
#ifndef VX_EXPORT_NWB_TABLES_H
#define VX_EXPORT_NWB_TABLES_H

#include "export/nwb_file.h"
#include "io/folder.h"

typedef struct {
    const char *file; /* among the results */
    const char *path, *type, *description;
    const char *extra;    /* a column that the caller adds, or NULL */
    uint64_t n_rows;      /* that the file must have; 0 for any number */
    double origin, scale; /* a time in the file becomes origin + scale * time seconds */
} vx_nwb_table;

/* The rows' identifiers count from 1, as cells and assemblies do. */
void vx_nwb_write_table(vx_nwb *nwb, const vx_folder *results, const vx_nwb_table *table);

/* A dataset of the n integers from `first` on. */
void vx_nwb_write_range(vx_nwb *nwb, const char *path, uint64_t first, uint64_t n);

#endif
