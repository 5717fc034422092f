/* Opening one file, of whichever format its bytes show. Close the volume even if that fails. */
#ifndef VX_VOLUME_FORMATS_FILE_H
#define VX_VOLUME_FORMATS_FILE_H

#include "volume/volume.h"

vx_status vx_volume_open_as(vx_context *ctx, const char *path, const vx_input_options *options,
                            vx_volume *volume);

/* For a file that should hold a single image, such as a mask. */
vx_status vx_volume_open_file(vx_context *ctx, const char *path, vx_volume *volume);

/* Reads --shape and the file that --like names into volume->options.description, unless that has
 * been done. The files of a series share that of the series. */
vx_status vx_volume_read_raw_options(vx_volume *volume, size_t n_files);

#endif
