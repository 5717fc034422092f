/* Parsing a TIFF's ImageDescription, in which ImageJ, OME and tifffile each have their own way to
 * say what stack the pages form. */
#ifndef VX_VOLUME_FORMATS_TIFF_DESCRIPTION_H
#define VX_VOLUME_FORMATS_TIFF_DESCRIPTION_H

#include "volume/axes.h"

typedef struct {
    enum { VX_UNDESCRIBED, VX_IMAGEJ, VX_OME, VX_SHAPED } dialect;
    /* Only tifffile's array includes the axes within a page. */
    vx_array array;
    uint64_t n_channels; /* that it speaks of, even if its array could not be believed */
    double steps[VX_SPACE_AXES], interval; /* z, y, x and time; 0 where unknown */
    /* As vx_length_convert and vx_time_to_seconds spell them; empty where unknown. */
    vx_short_text units[VX_SPACE_AXES], time_unit;
    double slope, offset; /* of ImageJ's calibration; the slope is 0 unless that is a line */
    bool curved;          /* it is some other function */
} vx_tiff_description;

vx_tiff_description vx_tiff_description_parse(const char *description);

/* The unit that ends with its line or its quotes, in ASCII. */
vx_short_text vx_unit_parse(const char *text, const char *fallback);

#endif
