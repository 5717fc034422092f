/* A caller's array, checked and with its defaults filled in. */
#ifndef VX_API_STRIDED_H
#define VX_API_STRIDED_H

#include "base/context.h"
#include "kernels/kernels.h"

typedef struct {
    const unsigned char *data;
    vx_type type;
    size_t n_axes;
    uint64_t lengths[VOXCLUST_MAX_AXES], strides[VOXCLUST_MAX_AXES];
} vx_strided;

/* `name` is for messages: "the matrix". */
vx_status vx_strided_take(vx_context *ctx, const char *name, const voxclust_array *given,
                          vx_strided *strided);

#endif
