/* Opening HDF5 files and their datasets, with our messages in place of HDF5's error stack. */
#ifndef VX_VOLUME_READERS_H5_H
#define VX_VOLUME_READERS_H5_H

#include <hdf5.h>

#include "volume/volume.h"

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

/* As vx_h5_silence, but the errno of the first read that fails inside HDF5 is kept in `error`. */
vx_h5_handler vx_h5_watch(int *error);

/* For opening or creating a file, with small caches and no lock. Close it. */
hid_t vx_h5_access_properties(void);

/* Opens the volume's file, or the unpacked copy of it that `path` names. */
vx_status vx_h5_open(const vx_volume *volume, const char *path, hid_t *file);

/* Opens any other file in the same way. Negative if that fails. */
hid_t vx_h5_open_other(const char *path);

/* The identifier under which another library is writing this file, or a negative one. It is
 * borrowed, and not to be closed. */
hid_t vx_h5_find_open(const char *path);

/* The errno of the failed read behind this thread's last HDF5 error, or 0 if that was not why. */
int vx_h5_read_error(void);

/* Attributes of an object. vx_h5_text gives the size, and copies the text if it fits with a NUL; it
 * may be one string, or an array of single characters. vx_h5_numbers is true if there are exactly
 * n. */
size_t vx_h5_text(hid_t object, const char *name, char *out, size_t size);
bool vx_h5_numbers(hid_t object, const char *name, double *out, size_t n);

/* Closes anything; a negative identifier is ignored. */
void vx_h5_close(hid_t id);

/* Sets the type and byte order of the volume's encoding from a dataset. */
vx_status vx_h5_encoding(vx_volume *volume, hid_t dataset);

/* Whether its numbers have an odd size, precision or offset, so that HDF5 must convert them to the
 * encoding's type. */
bool vx_h5_needs_conversion(hid_t dataset);

/* What to read a dataset as, to get samples in the encoding that it was given. Close it. */
hid_t vx_h5_memory_type(hid_t dataset, vx_type type);

/* Whether there is a link of this name, even to nothing. */
bool vx_h5_has(hid_t group, const char *path);

/* The number of values in a dataset; 0 for a negative identifier. */
uint64_t vx_h5_count(hid_t dataset);

/* The rank, or -1. `lengths` holds H5S_MAX_RANK. */
int vx_h5_shape(hid_t dataset, hsize_t *lengths);

#endif
