/* CaImAn's memory-mapped movies: bare float32, described by the file's name, as in
 * fish_d1_512_d2_480_d3_1_order_C_frames_3000.mmap. */
#ifndef VX_VOLUME_FORMATS_CAIMAN_H
#define VX_VOLUME_FORMATS_CAIMAN_H

#include "volume/volume.h"

vx_status vx_caiman_search(const vx_volume *volume, bool *found);
vx_status vx_caiman_open(vx_volume *volume);

/* The length of a path without such a description, whose numbers say nothing of a file's place
 * among others. For any other path, the whole length. */
size_t vx_caiman_stem(const char *path);

#endif
