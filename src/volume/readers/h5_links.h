/* Following a path through HDF5 files link by link, to learn which other files it leads through. */
#ifndef VX_VOLUME_READERS_H5_LINKS_H
#define VX_VOLUME_READERS_H5_LINKS_H

#include "volume/readers/h5.h"

/* Of links within links, and of virtual datasets within others. The first is HDF5's own limit. */
enum { VX_H5_MAX_DEPTH = 16 };

/* Opens the object at `path`, seen from the object `from`, and adds the files on the way to the
 * volume's fingerprint. It is negative if there is none; but a link to nothing is an error. */
vx_status vx_h5_follow(vx_volume *volume, hid_t from, const char *path, hid_t *object);

/* Opens a file that the object `from` names, looking where HDF5 does, and adds it to the
 * fingerprint. `variable` is the one of the environment that lists further folders. The file is
 * negative if none of that name can be opened. */
vx_status vx_h5_find_file(vx_volume *volume, hid_t from, const char *name, const char *variable,
                          hid_t *file);

/* The path of `name` within the first `length` bytes of `prefix`, where ${ORIGIN} stands for the
 * folder of the file that holds `from`. */
vx_status vx_h5_prefixed(vx_context *ctx, hid_t from, const char *prefix, size_t length,
                         const char *name, vx_path *path);

#endif
