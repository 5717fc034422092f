/* Numbers from a dictionary that NumPy has saved as a pickle. Nothing in it is run: the pickle's
 * instructions are only followed far enough to tell which value belongs to which key. */
#ifndef VX_IO_PICKLE_H
#define VX_IO_PICKLE_H

#include "base/sizes.h"
#include "io/file.h"

/* The limits that voxclust-input(7) states. */
#define VX_PICKLE_MAX_BYTES (4 * VX_GIB)
enum { VX_PICKLE_MAX_STACK = 1 << 16, VX_PICKLE_MAX_KEY = 15 };

typedef struct {
    const char *key;
    double number;    /* left as it is unless the value is a number */
    uint64_t members; /* of a list: a bit for each whole number below 64 */
} vx_pickle_item;

/* Looks up the items' keys in the outermost dictionary of a .npy file. */
vx_status vx_pickle_read(vx_context *ctx, const char *path, vx_pickle_item *items, size_t n_items);

#endif
