/* Handing pooled assemblies to the report, and what that will take. */
#ifndef VX_REPORT_POOLED_H
#define VX_REPORT_POOLED_H

#include "report/results.h"

/* The memory that writing takes, and about what the files take on the disk. */
uint64_t vx_pooled_results_memory(const vx_pooled *pooled);
uint64_t vx_pooled_results_disk(const vx_pooled *pooled);

/* Writes every file into the staging folder. */
vx_status vx_pooled_results_write(vx_results *results, const vx_pooled *pooled,
                                  const vx_stimulation *stimulation);

#endif
