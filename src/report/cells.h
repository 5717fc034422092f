/* Handing cells and their assemblies to the report, and what that will take. */
#ifndef VX_REPORT_CELLS_H
#define VX_REPORT_CELLS_H

#include "report/results.h"

/* The memory that writing takes, beside the cells and the assemblies. A table's header has no axes.
 */
uint64_t vx_cell_results_memory(vx_context *ctx, const vx_store_header *header, size_t n_cells,
                                size_t k);

/* About what the files take on the disk. */
uint64_t vx_cell_results_disk(const vx_store_header *header, size_t n_cells, size_t k);

/* Writes every file into the staging folder. `mean` stands in for a store that has no files. */
vx_status vx_cell_results_write(vx_results *results, const vx_cell_model *model,
                                const vx_image *mean, const vx_stimulation *stimulation);

#endif
