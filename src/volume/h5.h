/* Opening HDF5 files and their datasets, with our messages in place of HDF5's error stack. */
#ifndef VX_VOLUME_H5_H
#define VX_VOLUME_H5_H

#include <hdf5.h>

#include "volume/format.h"

#ifndef H5_HAVE_THREADSAFE
#error "voxclust needs an HDF5 built with thread safety, as Debian's libhdf5-dev is"
#endif

/* HDF5 keeps one error handler for each thread. These silence this thread's, and put it back. */
typedef struct {
    H5E_auto2_t function;
    void *data;
} vx_h5_handler;

vx_h5_handler vx_h5_silence(void);
void vx_h5_restore(vx_h5_handler handler);

vx_status vx_h5_open(vx_context *ctx, const char *path, hid_t *file);

/* Closes anything; a negative identifier is ignored. */
void vx_h5_close(hid_t id);

/* Sets the type and byte order of the volume's encoding from a dataset. */
vx_status vx_h5_encoding(vx_volume *volume, hid_t dataset);

/* Gives the volume a reader for a dataset of the file `path`. Its frames lie along `time_axis`
 * (SIZE_MAX for none), and its other axes longer than 1 are those of the geometry. The reader
 * takes its own reference to the dataset if it needs one. */
vx_status vx_dataset_attach(vx_volume *volume, const char *path, hid_t dataset, size_t time_axis);

#endif
