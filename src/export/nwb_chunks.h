/* Large arrays of floats in an NWB file. Their chunks are gathered and deflated on all cores,
 * outside HDF5's lock, and written in order. */
#ifndef VX_EXPORT_NWB_CHUNKS_H
#define VX_EXPORT_NWB_CHUNKS_H

#include "export/nwb_file.h"

enum { VX_NWB_CHUNK_VALUES = 1 << 17 }; /* the most in a chunk */

typedef struct {
    vx_nwb_shape shape;
    /* Fills the part of a chunk that lies within the array; `count` gives its lengths. The chunk is
     * in C order, and `row` has room for its longest edge. */
    vx_status (*gather)(void *arg, const hsize_t *corner, const hsize_t *count, float *chunk,
                        float *row);
    void *arg;
    bool serial; /* only one thread may gather */
} vx_nwb_floats;

/* For one thread. More are used if the budget allows. */
uint64_t vx_nwb_floats_memory(void);

void vx_nwb_write_floats(vx_nwb *nwb, const char *path, const vx_nwb_floats *floats);

#endif
