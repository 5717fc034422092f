/* The value of --diameter: a cell's width, in voxels or with a unit of length. */
#ifndef VX_API_DIAMETER_H
#define VX_API_DIAMETER_H

#include "volume/geometry.h"

typedef struct {
    const char *text; /* NULL if none was given */
    double value;
    double metres; /* in its unit; 0 for voxels */
} vx_diameter;

/* `text` may be NULL. */
vx_status vx_diameter_parse(vx_context *ctx, const char *text, vx_diameter *diameter);

/* In voxels along each axis of the recording `name`, as vx_cells_job takes it. A plain number
 * counts voxels of the finest axis. */
vx_status vx_diameter_in_voxels(vx_context *ctx, vx_diameter diameter, const vx_geometry *geometry,
                                const char *name, double voxels[VX_SPACE_AXES]);

#endif
