#include "api/strided.h"

#include "api/call.h"
#include "base/keyword.h"
#include "volume/volume.h"

vx_status vx_strided_take(vx_context *ctx, const char *name, const voxclust_array *given,
                          vx_strided *strided)
{
    voxclust_array array = VOXCLUST_ARRAY_INIT;
    int type = VX_FLOAT32;
    VX_TRY(vx_options_take(ctx, &array, given));
    VX_TRY(vx_choose(ctx, "an array's type", vx_type_names, array.type, &type));
    *strided = (vx_strided){.data = array.data, .type = (vx_type)type};

    bool packed = true;
    for (size_t a = 0; a < VOXCLUST_MAX_AXES; a++) {
        if (array.lengths[a] != 0 && strided->n_axes++ != a)
            return VX_BAD_USAGE(ctx, "%s has an axis of length 0", name);
        packed &= array.strides[a] == 0;
    }
    if (!strided->data || strided->n_axes == 0)
        return VX_BAD_USAGE(ctx, "%s has no data", name);

    uint64_t extent = vx_type_size(strided->type);
    for (size_t a = strided->n_axes; a-- > 0;) {
        strided->lengths[a] = array.lengths[a];
        strided->strides[a] = packed ? extent : array.strides[a];
        extent = vx_add(extent, vx_mul(strided->lengths[a] - 1, strided->strides[a]));
    }
    if (extent > PTRDIFF_MAX)
        return VX_BAD_USAGE(ctx, "%s is larger than any memory; no stride may be negative", name);
    return VOXCLUST_OK;
}
