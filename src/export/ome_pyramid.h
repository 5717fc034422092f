/* An image as the arrays "0", "1", ... of an OME-Zarr group. Each level has half as many rows and
 * columns as the one before, and all the slices. */
#ifndef VX_EXPORT_OME_PYRAMID_H
#define VX_EXPORT_OME_PYRAMID_H

#include "volume/geometry.h"
#include "volume/image.h"

enum { VX_OME_Z, VX_OME_Y, VX_OME_X };

/* The axes in OME-Zarr's order, whatever the recording's was. */
typedef struct {
    size_t first; /* VX_OME_Y if there is no z */
    vx_axis axes[VX_SPACE_AXES];
    uint64_t strides[VX_SPACE_AXES]; /* in the numbering of the voxels */
    size_t stored[VX_SPACE_AXES];    /* the axes in that numbering, from the slowest */
    uint64_t edges[VX_SPACE_AXES];   /* of a chunk */
    size_t n_levels;
} vx_ome_pyramid;

vx_ome_pyramid vx_ome_pyramid_new(const vx_geometry *geometry);

/* For one thread. More are used if the budget allows. */
uint64_t vx_ome_pyramid_memory(const vx_ome_pyramid *pyramid);

/* Of the finite values; both are 0 if there are none. */
typedef struct {
    double least, most;
} vx_ome_range;

/* The image holds VX_FLOAT32, which coarser levels average, or VX_UINT32, of which they take the
 * commonest. Labels are written in 16 bits if image->largest allows. All is synced on return. */
vx_status vx_ome_pyramid_write(const vx_ome_pyramid *pyramid, const vx_image *image,
                               const vx_folder *group, vx_ome_range *range);

#endif
