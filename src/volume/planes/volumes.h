/* Planes in files of any format, or in the datasets of HDF5 files, each of which is opened as a
 * volume. One "plane" of the map is a whole frame of such a volume, however many slices that has,
 * and the address's offset is the number of that frame. */
#ifndef VX_VOLUME_PLANES_VOLUMES_H
#define VX_VOLUME_PLANES_VOLUMES_H

#include "volume/planes/storage.h"

/* It opens them by map->options. Frames that have no time in the map take their volume's. */
extern const vx_storage vx_volume_storage;

/* The address of the first frame of a dataset. That of a whole file is just its source. */
vx_status vx_dataset_address(vx_plane_map *map, uint32_t source, const char *dataset,
                             vx_address *address);

/* Opens a source to count its frames. One that is missing or empty has none. */
vx_status vx_count_frames(vx_plane_map *map, uint32_t source, uint64_t *n_frames);

#endif
