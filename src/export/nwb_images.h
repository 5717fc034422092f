/* The cells' masks and the mean image in an NWB file, whose axes are x, y and z, in that order. */
#ifndef VX_EXPORT_NWB_IMAGES_H
#define VX_EXPORT_NWB_IMAGES_H

#include "export/job.h"
#include "export/nwb_file.h"

/* The least that the masks need. With more they take fewer passes over the map of cells. */
uint64_t vx_nwb_masks_memory(const vx_export_job *job);

/* Whether there is more than one slice along z. */
bool vx_nwb_is_volume(const vx_export_job *job);

/* "voxel_mask" or "pixel_mask" */
const char *vx_nwb_mask_column(const vx_export_job *job);

/* Adds that column and its index to a table of the cells. */
void vx_nwb_write_masks(vx_nwb *nwb, const vx_export_job *job, const char *table);

/* As x by y, and by z for a volume. A frame has an axis of length 1 before those. */
void vx_nwb_write_mean(vx_nwb *nwb, const vx_export_job *job, const char *path, bool as_frame);

#endif
