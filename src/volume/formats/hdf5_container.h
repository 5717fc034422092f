/* Opening an HDF5 file, gzipped or not, as whichever of the formats stored in HDF5 it holds. */
#ifndef VX_VOLUME_FORMATS_HDF5_CONTAINER_H
#define VX_VOLUME_FORMATS_HDF5_CONTAINER_H

#include "volume/axes.h"
#include "volume/readers/h5.h"

/* How one format lays out an HDF5 file. */
typedef struct vx_hdf5_schema {
    /* NULL matches every file. */
    bool (*matches)(hid_t file);
    /* Describes the volume and opens its dataset, which the caller closes even after a failure. */
    vx_status (*describe)(vx_volume *volume, hid_t file, hid_t *dataset, vx_picks *picks);
    /* If the format has one image at a known path: opens it, or gives a negative identifier. A
     * gzipped file can then be streamed. */
    hid_t (*open_image)(hid_t file);
} vx_hdf5_schema;

bool vx_hdf5_recognise(vx_head head);

/* For a user block that is longer than the head. */
vx_status vx_hdf5_search(const vx_volume *volume, bool *found);

/* Takes the first of the formats whose schema matches. One of them must match every file. */
vx_status vx_hdf5_open(vx_volume *volume, const vx_format *formats);

#endif
