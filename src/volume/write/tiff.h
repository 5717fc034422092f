/* Writing labels as a TIFF stack with ImageJ's description. */
#ifndef VX_VOLUME_WRITE_TIFF_H
#define VX_VOLUME_WRITE_TIFF_H

#include "volume/write/encoder.h"

extern const vx_label_encoder vx_tiff_encoder;

#endif
