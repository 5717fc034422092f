/* The tables and arrays of cells and assemblies. Each is a printer for a row of outputs.c. */
#ifndef VX_REPORT_CELL_TABLES_H
#define VX_REPORT_CELL_TABLES_H

#include "report/contents.h"

void vx_print_cells(vx_printer *printer, const vx_contents *contents);
void vx_print_saved_cells(vx_printer *printer, const vx_contents *contents);
void vx_print_removed(vx_printer *printer, const vx_contents *contents);
void vx_print_assemblies(vx_printer *printer, const vx_contents *contents);
void vx_print_assembly_activity(vx_printer *printer, const vx_contents *contents);

/* Every cell's fitted dF/F, worked out a block of cells at a time on all threads. */
void vx_print_traces(vx_printer *printer, const vx_contents *contents);

/* The least that it takes. */
uint64_t vx_traces_memory(vx_context *ctx, const vx_basis_spec *basis);

#endif
