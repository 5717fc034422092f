/* Each cell's dF/F at every frame, from one more read of the recording. */
#ifndef VX_TRACES_TRACES_H
#define VX_TRACES_TRACES_H

#include "io/printer.h"
#include "traces/job.h"

/* The window of the baseline, if the user names none. */
uint64_t vx_usual_window(uint64_t n_frames);

/* Checks the recording against the store, the budget and the disk, and then reads it and prints
 * the traces as .npy. Counts the values that are NaN. */
vx_status vx_full_traces_print(const vx_traces_job *job, vx_printer *printer, uint64_t *n_missing);

#endif
