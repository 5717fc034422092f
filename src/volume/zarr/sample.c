#include "volume/zarr/sample.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "volume/volume.h"

/* NumPy's short name of a type: "u2". */
static bool has_short_name(vx_type type, const char *name)
{
    return name[0] == vx_type_names[type][0] && name[1] == (char)('0' + vx_type_size(type)) &&
           !name[2];
}

vx_status vx_zarr_read_type(const vx_zarr_node *node, vx_zarr_codecs *codecs)
{
    const char *key = node->version == 2 ? "dtype" : "data_type";
    const json_t *value = json_object_get(node->metadata, key);
    const char *name =
        json_is_string(value) ? json_string_value(value) : vx_zarr_text(value, "name");
    bool has_order = name[0] && strchr("<>|", name[0]);
    if (!name[0] && !json_is_array(value))
        return vx_zarr_damaged(node, key);
    codecs->swapped = name[0] == (VX_BIG_ENDIAN ? '<' : '>');
    codecs->type = VX_UINT8;
    if (strcmp(name, "bool") == 0 || strcmp(name + has_order, "b1") == 0)
        return VOXCLUST_OK;
    for (; vx_type_names[codecs->type]; codecs->type++)
        if (has_order ? has_short_name(codecs->type, name + 1)
                      : strcmp(name, vx_type_names[codecs->type]) == 0)
            return VOXCLUST_OK;
    return VX_BAD_INPUT(node->arena.ctx, "%s holds %s%.40s, and not real numbers",
                        node->folder.path.text, name[0] ? "the type " : "records", name);
}

static uint64_t half_bits(double value)
{
    enum { SIGN = 0x8000, INFINITE = 0x7c00, QUIET_NAN = 0x7e00, FRACTION = 10, LEAST = -14 };
    uint64_t sign = signbit(value) ? SIGN : 0;
    if (!(fabs(value) < 65520))
        return isnan(value) ? QUIET_NAN : sign | INFINITE;
    int exponent = fabs(value) < ldexp(1, LEAST) ? LEAST : ilogb(value);
    return sign | (((uint64_t)(exponent - LEAST) << FRACTION) +
                   (uint64_t)nearbyint(ldexp(fabs(value), FRACTION - exponent)));
}

static bool bits_of_number(double value, vx_type type, uint64_t *bits)
{
    float single = (float)value;
    uint32_t single_bits;
    memcpy(&single_bits, &single, sizeof single);
    memcpy(bits, &value, sizeof value);
    if (vx_type_is_float(type)) {
        *bits = type == VX_FLOAT16 ? half_bits(value) : type == VX_FLOAT32 ? single_bits : *bits;
        return true;
    }
    if (!(fabs(value) < 0x1p63))
        return false;
    *bits = (uint64_t)(int64_t)value;
    return true;
}

/* "NaN", an infinity, the bits of a float in hexadecimal, or a long integer. */
static bool bits_of_text(const char *text, vx_type type, uint64_t *bits)
{
    char *end;
    bool is_hexadecimal = strncmp(text, "0x", 2) == 0;
    if (vx_type_is_float(type) && !is_hexadecimal)
        return bits_of_number(strtod(text, &end), type, bits) && end > text && !*end;
    errno = 0;
    *bits = strtoull(text, &end, is_hexadecimal ? 16 : 10);
    return errno == 0 && end > text && !*end;
}

vx_status vx_zarr_read_fill(const vx_zarr_node *node, const vx_zarr_codecs *codecs,
                            unsigned char *sample)
{
    const json_t *value = json_object_get(node->metadata, "fill_value");
    uint64_t bits;
    bool valid = json_is_string(value)
                     ? bits_of_text(json_string_value(value), codecs->type, &bits)
                     : bits_of_number(json_is_true(value) ? 1 : json_number_value(value),
                                      codecs->type, &bits);
    if (!valid || json_is_array(value) || json_is_object(value))
        return vx_zarr_damaged(node, "fill_value");
    vx_zarr_put_integer(sample, vx_type_size(codecs->type), codecs->swapped != VX_BIG_ENDIAN, bits);
    return VOXCLUST_OK;
}
