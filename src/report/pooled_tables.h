/* The tables that only pooled results have. */
#ifndef VX_REPORT_POOLED_TABLES_H
#define VX_REPORT_POOLED_TABLES_H

#include "report/contents.h"

void vx_print_recordings(vx_printer *printer, const vx_contents *contents);
void vx_print_assembly_recordings(vx_printer *printer, const vx_contents *contents);
void vx_print_pooled_cells(vx_printer *printer, const vx_contents *contents);

#endif
