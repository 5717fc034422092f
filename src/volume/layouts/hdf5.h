/* What the layouts that are stored in HDF5 share. */
#ifndef VX_VOLUME_LAYOUTS_HDF5_H
#define VX_VOLUME_LAYOUTS_HDF5_H

#include "volume/layouts/layout.h"
#include "volume/planes/volumes.h"
#include "volume/readers/h5.h"

/* Opens an HDF5 file for `look`. A read that fails meanwhile is an error, and does not pass for an
 * object that is absent. */
vx_status vx_look_into_hdf5(const vx_plane_map *map, const char *path,
                            vx_status (*look)(void *arg, hid_t file), void *arg);

/* Finds the file that the file `from` calls `name`: as that stands, or else by ever less of its
 * path, beside `from`, since recordings move. If none is there it gives the first. */
vx_status vx_find_named_file(vx_context *ctx, const char *from, const char *name, vx_path *path);

/* Adds to a vector of uint64_t the number of each link in a group whose name is `prefix` and a
 * number, and sorts it. There may be VX_MAX_FRAMES. */
vx_status vx_list_numbered(const vx_plane_map *map, hid_t file, const char *group,
                           const char *prefix, vx_vector *numbers);

#endif
