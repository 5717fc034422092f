#include "volume/compare/labels.h"

#include <math.h>
#include <string.h>

typedef struct {
    const vx_cursor *cursor;
    uint64_t *keys;
} reading;

static uint64_t load_bits(const unsigned char *sample, size_t size, bool big_endian)
{
    uint64_t bits = 0;
    for (size_t b = 0; b < size; b++)
        bits = bits << 8 | sample[big_endian ? b : size - 1 - b];
    return bits;
}

static double stored_value(const vx_volume *volume, uint64_t bits)
{
    vx_type type = volume->encoding.type;
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    if (type == VX_FLOAT16)
        return vx_from_float16((uint16_t)bits);
    if (vx_type_is_float(type))
        return type == VX_FLOAT32 ? narrow.value : wide.value;
    uint64_t sign = vx_type_is_signed(type) ? (uint64_t)1 << (8 * vx_type_size(type) - 1) : 0;
    if (volume->marked && bits == sign)
        return NAN;
    return sign ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}

/* Resampling can leave a label slightly off. And the MINC tools scale each slice to the stored
 * integers afresh, which moves a label by up to half their step: rounding undoes that as long as
 * the step is less than 1. */
static double tolerance_of(const vx_encoding *encoding)
{
    const double slack = 1e-6; /* for the arithmetic of scaling */
    double step = vx_type_is_float(encoding->type) ? 0 : fabs(encoding->slope);
    return step < 1 - 2 * slack ? fmax(0.25, step / 2 + slack) : 0.25;
}

static vx_status key_of(const vx_volume *volume, const vx_encoding *encoding, uint64_t bits,
                        uint64_t *key)
{
    double value =
        (stored_value(volume, bits) - encoding->zero) * encoding->slope + encoding->offset;
    double label = rint(value) + 0.0; /* which turns -0 into 0 */
    if (!(fabs(value - label) < tolerance_of(encoding)))
        return VX_BAD_INPUT(volume->ctx, "%s is not a label volume: it holds the value %g",
                            volume->name, value);
    memcpy(key, &label, sizeof *key);
    return VOXCLUST_OK;
}

/* An integer that means itself is its own key, since a double cannot hold all 64 bits. */
static vx_status make_keys(void *arg)
{
    const reading *r = arg;
    const vx_volume *volume = r->cursor->volume;
    const vx_box box = r->cursor->batch.box;
    const unsigned char *samples = r->cursor->batch.frames[0];
    size_t size = vx_type_size(volume->encoding.type);
    bool big_endian = volume->encoding.swapped != VX_BIG_ENDIAN;
    bool plain = !vx_volume_may_lack_samples(volume) && !volume->scaling &&
                 vx_encoding_is_unscaled(&volume->encoding);
    for (uint64_t done = 0, run; done < box.n_voxels; done += run) {
        run = box.n_voxels - done;
        vx_encoding encoding = vx_encoding_at(volume, box.frame, box.voxel + done, &run);
        for (uint64_t i = done; i < done + run; i++) {
            r->keys[i] = load_bits(samples + i * size, size, big_endian);
            if (!plain)
                VX_TRY(key_of(volume, &encoding, r->keys[i], &r->keys[i]));
        }
    }
    return VOXCLUST_OK;
}

vx_status vx_labels_read(vx_cursor *cursor, vx_box box, uint64_t *keys)
{
    return vx_cursor_visit(cursor, box, make_keys, &(reading){cursor, keys});
}
