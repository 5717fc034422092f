/* Arrays of floats in NumPy's .npy format, version 1.0. */
#ifndef VX_IO_NPY_H
#define VX_IO_NPY_H

#include "io/printer.h"

/* The values follow a header of this size, in C order. */
enum { VX_NPY_HEADER = 128 };

/* For two or three axes of values that are 4 or 8 bytes each. */
void vx_npy_print_header(vx_printer *printer, size_t value_size, const size_t *lengths,
                         size_t n_axes);

#endif
