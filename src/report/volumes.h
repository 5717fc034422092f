/* The volumes of a clustering: labels, distances, the mean image and a mixture's confidence. */
#ifndef VX_REPORT_VOLUMES_H
#define VX_REPORT_VOLUMES_H

#include "cluster/cluster.h"
#include "cluster/field.h"

#define VX_SMOOTH_STEM "labels-smooth"
#define VX_SMOOTH_FILE VX_SMOOTH_STEM ".mnc"

uint64_t vx_volumes_memory(vx_context *ctx, const vx_store_header *header);

/* All ranks call it, and only the root writes. */
vx_status vx_volumes_write(vx_clustering *clustering, const vx_folder *folder);

/* The likeliest labels of a field, within the same memory. */
vx_status vx_volumes_write_field(const vx_field *field, const vx_folder *folder, const char *name);

#endif
