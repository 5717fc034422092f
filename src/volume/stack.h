/* What a TIFF's description says of the stack that its pages form. ImageJ, OME and tifffile each
 * have their own way to say it. */
#ifndef VX_VOLUME_STACK_H
#define VX_VOLUME_STACK_H

#include "volume/axes.h"

typedef struct {
    enum { VX_UNDESCRIBED, VX_IMAGEJ, VX_OME, VX_SHAPED } dialect;
    /* Only tifffile's array includes the axes within a page. */
    vx_array array;
    double steps[VX_SPACE_AXES], interval; /* z, y, x and time; 0 where unknown */
    char units[VX_NAME_SIZE];
    double slope, offset; /* of ImageJ's calibration; the slope is 0 unless that is a line */
    bool curved;          /* it is some other function */
} vx_stack;

vx_stack vx_stack_parse(const char *description);

#endif
