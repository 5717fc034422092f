#include "volume/formats/npy.h"

#include "io/npy.h"
#include "volume/axes.h"
#include "volume/readers/bytes.h"

bool vx_npy_recognise(vx_head head)
{
    return VX_HEAD_SHOWS(head, 0, VX_NPY_MAGIC);
}

static vx_encoding encoding_of(const vx_npy *npy)
{
    vx_type type = 0;
    while (vx_type_size(type) != npy->value_size || vx_type_is_float(type) != (npy->kind == 'f') ||
           vx_type_is_signed(type) != (npy->kind == 'i'))
        type++;
    return (vx_encoding){.type = type, .swapped = npy->is_big_endian != VX_BIG_ENDIAN, .slope = 1};
}

/* Axes are named in the order of the array's shape, and given in that of the file. */
static vx_status name_axes(const vx_volume *volume, const vx_npy *npy, vx_array *stored)
{
    vx_array shape = {0};
    if (npy->n_axes == 0)
        return VX_BAD_INPUT(volume->ctx, "%s holds a single number", volume->name);
    for (size_t a = 0; a < npy->n_axes; a++)
        vx_array_add(&shape, '?', npy->lengths[a]);
    VX_TRY(vx_axes_take_given(volume, &shape));
    VX_TRY(vx_axes_name(volume, &shape, "--axes settles it"));
    for (size_t i = 0; i < shape.rank; i++) {
        size_t a = npy->is_fortran ? shape.rank - 1 - i : i;
        vx_array_add(stored, shape.letters[a], shape.lengths[a]);
    }
    return VOXCLUST_OK;
}

/* One channel is a record of all the faster axes, again and again. */
static vx_extent extent_of(const vx_npy *npy, const vx_array *stored, vx_picks picks)
{
    if (picks.channel_axis == SIZE_MAX)
        return (vx_extent){.offset = npy->offset};
    uint64_t record = npy->value_size;
    for (size_t a = picks.channel_axis + 1; a < stored->rank; a++)
        record = vx_mul(record, stored->lengths[a]);
    return (vx_extent){vx_add(npy->offset, vx_mul(picks.channel, record)), record,
                       vx_mul(record, stored->lengths[picks.channel_axis])};
}

vx_status vx_npy_open_volume(vx_volume *volume)
{
    unsigned char head[VX_NPY_LONGEST_HEADER];
    size_t got;
    vx_npy npy = {.file = {-1, volume->name}};
    vx_array stored = {0};
    vx_picks picks;
    VX_TRY(vx_bytes_read(volume, 0, head, sizeof head, &got));
    VX_TRY(vx_npy_parse(volume->ctx, head, got, &npy));
    volume->encoding = encoding_of(&npy);
    VX_TRY(name_axes(volume, &npy, &stored));
    VX_TRY(vx_axes_apply(volume, &stored, &picks));
    return vx_bytes_attach(volume, extent_of(&npy, &stored, picks));
}
