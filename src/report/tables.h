/* The tables and arrays of a clustering. Each is a printer for a row of outputs.c. */
#ifndef VX_REPORT_TABLES_H
#define VX_REPORT_TABLES_H

#include "report/contents.h"

void vx_print_curves(vx_printer *printer, const vx_contents *contents);
void vx_print_activity(vx_printer *printer, const vx_contents *contents);
void vx_print_clusters(vx_printer *printer, const vx_contents *contents);
void vx_print_selection(vx_printer *printer, const vx_contents *contents);
void vx_print_regressors(vx_printer *printer, const vx_contents *contents);
void vx_print_sweep(vx_printer *printer, const vx_contents *contents);

/* A mixture's covariances, as matrices on the coefficients. */
void vx_print_covariances(vx_printer *printer, const vx_contents *contents);

static inline uint64_t vx_covariances_memory(size_t d)
{
    return 2 * d * d * sizeof(double) + VX_KIB;
}

#endif
