/* libtiff on a file of ours: silent, and with failures that we can explain. Many handles may share
 * one open file. */
#ifndef VX_VOLUME_READERS_LIBTIFF_H
#define VX_VOLUME_READERS_LIBTIFF_H

#include <tiffio.h>

#include "io/file.h"

/* It must not move while it is open. */
typedef struct {
    vx_context *ctx;
    vx_file file;
    uint64_t size, position;
    vx_status status; /* of the first system call that failed */
    bool past_end;    /* a read went beyond the file */
    TIFF *tiff;       /* NULL if it could not be opened */
} vx_tiff;

/* `mode` is that of TIFFOpen. */
void vx_tiff_begin(vx_context *ctx, vx_file file, uint64_t size, const char *mode, vx_tiff *handle);
void vx_tiff_end(vx_tiff *handle);

#endif
