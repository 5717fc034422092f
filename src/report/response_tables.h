/* The tables of regressors, and of the responses to them. */
#ifndef VX_REPORT_RESPONSE_TABLES_H
#define VX_REPORT_RESPONSE_TABLES_H

#include "report/contents.h"

void vx_print_regressor_traces(vx_printer *printer, const vx_contents *contents);
void vx_print_regressor_events(vx_printer *printer, const vx_contents *contents);
void vx_print_assembly_regressors(vx_printer *printer, const vx_contents *contents);
void vx_print_responses(vx_printer *printer, const vx_contents *contents);
void vx_print_cell_responses(vx_printer *printer, const vx_contents *contents);
void vx_print_trial_means(vx_printer *printer, const vx_contents *contents);

/* About what they take on the disk. */
uint64_t vx_response_tables_disk(const vx_regressors *regressors, size_t n_cells);

#endif
