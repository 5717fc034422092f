/* Arrays of numbers in NumPy's .npy format. Floats are written as version 1.0; versions 1 to 3 are
 * read, with booleans, integers or floats of either byte order. */
#ifndef VX_IO_NPY_H
#define VX_IO_NPY_H

#include "io/file.h"
#include "io/printer.h"

#define VX_NPY_MAGIC "\x93NUMPY"

/* The values that we write follow a header of this size, in C order. */
enum { VX_NPY_HEADER = 128, VX_NPY_MAX_AXES = 8 };

/* Of a header that is read; whatever follows can only be padding. */
enum { VX_NPY_LONGEST_HEADER = 4096 };

/* For two or three axes of values that are 4 or 8 bytes each. */
void vx_npy_print_header(vx_printer *printer, size_t value_size, const size_t *lengths,
                         size_t n_axes);

typedef struct {
    vx_file file;
    size_t n_axes;
    uint64_t lengths[VX_NPY_MAX_AXES];
    bool is_fortran; /* the first axis is the fastest */
    char kind;       /* 'b', 'i', 'u' or 'f' */
    size_t value_size;
    bool is_big_endian;
    uint64_t offset; /* of the first value */
} vx_npy;

/* Whether that is a regular file that starts as one of NumPy's does, or as a pickle or an archive
 * that people take for one. vx_npy_open explains those. */
bool vx_npy_claims(const char *path);

/* Reads the header from a file's first VX_NPY_LONGEST_HEADER bytes, or all that it has. `npy` must
 * be zeros but for the file's name. */
vx_status vx_npy_parse(vx_context *ctx, const unsigned char *head, size_t size, vx_npy *npy);

/* Checks that the file holds all its values. The path must outlive it. Close it even on failure. */
vx_status vx_npy_open(vx_context *ctx, const char *path, vx_npy *npy);

/* Both read n values from number `first`, in the file's own order. Threads may share the file. */
vx_status vx_npy_read(vx_context *ctx, const vx_npy *npy, uint64_t first, size_t n, double *values);
vx_status vx_npy_read_floats(vx_context *ctx, const vx_npy *npy, uint64_t first, size_t n,
                             float *values);

void vx_npy_close(vx_npy *npy);

#endif
