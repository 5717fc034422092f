/* A hash of a file's size and time of last change, to notice that it changed while it was read. */
#ifndef VX_VOLUME_STAMP_H
#define VX_VOLUME_STAMP_H

#include <sys/stat.h>

#include "base/context.h"

/* Never 0. */
uint64_t vx_stamp_of(const struct stat *info);

/* Fails if the file has another stamp now, unless `stamp` is 0. One that was open may have been
 * moved meanwhile. */
vx_status vx_stamp_check(vx_context *ctx, const char *path, uint64_t stamp);

#endif
