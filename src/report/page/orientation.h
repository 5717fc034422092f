/* How a volume is shown: which way it is cut, which way is up, and at what scale. */
#ifndef VX_REPORT_PAGE_ORIENTATION_H
#define VX_REPORT_PAGE_ORIENTATION_H

#include "volume/geometry.h"

typedef struct {
    char name[2]; /* "x", "y" or "z" */
    uint64_t length;
    double spacing;        /* relative to the largest */
    bool leftward, upward; /* where the index rises, if the axis lies across or down the screen */
} vx_orientation_axis;

typedef struct {
    vx_orientation_axis
        axes[VX_SPACE_AXES];       /* from the slowest; length 1 for those that are missing */
    size_t across, down, normal;   /* of the main slice */
    double bar_voxels, bar_length; /* a scale bar along `across`; 0 if the size is unknown */
    const char *units;
} vx_orientation;

/* World coordinates rise to the right and upwards, as in the MINC viewers. With `raster`, row 0 is
 * at the top instead, as in programs that show TIFF. The geometry must outlive the orientation. */
vx_orientation vx_orientation_new(const vx_geometry *geometry, bool raster);

#endif
