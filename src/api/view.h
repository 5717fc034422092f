/* A caller's array, checked and with its defaults filled in. */
#ifndef VX_API_VIEW_H
#define VX_API_VIEW_H

#include "base/context.h"
#include "kernels/kernels.h"

typedef struct {
    const unsigned char *data;
    vx_type type;
    size_t n_axes;
    uint64_t lengths[VOXCLUST_MAX_AXES], strides[VOXCLUST_MAX_AXES];
} vx_view;

/* `name` is for messages: "the matrix". */
vx_status vx_view_take(vx_context *ctx, const char *name, const voxclust_array *given,
                       vx_view *view);

#endif
