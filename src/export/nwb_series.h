/* The time series of an NWB file: the cells' traces and the assemblies' activity. NWB has time as
 * the first axis. */
#ifndef VX_EXPORT_NWB_SERIES_H
#define VX_EXPORT_NWB_SERIES_H

#include "export/job.h"
#include "export/nwb_file.h"

/* The times of the frames, which all series share. */
typedef struct {
    uint64_t n_frames;
    double start, rate;   /* the rate is 0 if they are irregular */
    const double *times;  /* and only then are these used */
    vx_nwb_path written;  /* the dataset that has them, once one does */
    double origin, scale; /* which take the results' own times to seconds */
} vx_nwb_clock;

/* Fails if the frames are only numbered, unless --rate is given. */
vx_status vx_nwb_clock_set(const vx_export_job *job, vx_nwb_clock *clock);

typedef struct {
    const char *path, *type, *description, *unit;
} vx_nwb_series;

/* Makes the group with its times, and then describes its dataset `data`. */
void vx_nwb_begin_series(vx_nwb *nwb, const vx_nwb_series *series, vx_nwb_clock *clock);
void vx_nwb_end_series(vx_nwb *nwb, const vx_nwb_series *series);

/* From a .npy file of cells by frames among the results, for the cells of the table at `table`. */
void vx_nwb_write_traces(vx_nwb *nwb, const vx_export_job *job, const char *file,
                         const vx_nwb_series *series, vx_nwb_clock *clock, const char *table);

/* From activity.csv, for k assemblies. */
void vx_nwb_write_activity(vx_nwb *nwb, const vx_export_job *job, size_t k,
                           const vx_nwb_series *series, vx_nwb_clock *clock);

#endif
